"""The owner's sealed file of each segment."""

import os
import random
import re
import shutil
from warnings import catch_warnings

import pytest

from p3_client import IntegrityError
from p3_owner.collection.segments import local_files
from p3_owner.collection.segments.local_files import Cache, LocalFile
from tests.stack import by_cloud, found

SIZES = {"empty": 0, "short": 5, "to the page's end": (1 << 15) - 5, "long": 200_000, "last": 0}
SECTIONS = {name: random.Random(size).randbytes(size) for name, size in SIZES.items()}


@pytest.fixture
def remade():
    return []


@pytest.fixture
def opened(tmp_path, remade):
    def remake():
        remade.append(True)
        return SECTIONS

    def open_it(key=bytes(32)):
        return LocalFile(
            tmp_path / "file", b"tag", lambda: key, Cache(), remake, await_section=None
        )

    open_it().draft(SECTIONS).finish()
    return open_it


def test_any_part_of_any_section_is_read_through_a_cache_of_fixed_size(opened, remade, monkeypatch):
    monkeypatch.setattr(local_files, "_CACHE_BYTES", 70_000)
    file, chooser = opened(), random.Random(1)
    for name, data in SECTIONS.items():
        assert file.read(name) == data
        for _ in range(30):
            start, stop = sorted(chooser.randint(0, len(data) + 9) for _ in range(2))
            assert file.read_part(name, start, stop) == data[start:stop]
            assert sum(map(len, file._cache._items.values())) <= 70_000
    file.replace({"short": b"other", "new": b"added"})
    assert [opened().read(n) for n in ("short", "new", "long")] == [
        b"other",
        b"added",
        SECTIONS["long"],
    ]
    assert not remade


@pytest.mark.parametrize("position", [0, 5, 10, 30, 100_000, -10, -1])
@pytest.mark.parametrize("cut", [False, True], ids=["flipped", "cut"])
def test_damage_anywhere_makes_it_again(tmp_path, opened, remade, position, cut):
    data = bytearray((tmp_path / "file").read_bytes())
    data[position] ^= 1
    (tmp_path / "file").write_bytes(data[:position] if cut else data)
    file = opened()
    assert {name: file.read(name) for name in SECTIONS} == SECTIONS and len(remade) == 1


def test_another_key_opens_nothing(opened, remade):
    assert opened(os.urandom(32)).read("short") == SECTIONS["short"] and remade


@pytest.fixture
def folder(site, client):
    client.add_many([("ward/zygoma", b"first text"), ("hall/b", b"text"), ("ward/c", b"text")])
    client.add("ward/zygoma", b"second text")
    client.remove("ward/c")
    return site.owner_settings.owner_data / "segments"


def test_lost_files_are_made_again_from_the_cloud(site, client, folder):
    assert not any(b"zygoma" in path.read_bytes() for path in folder.iterdir())
    nurse = site.client(site.add_user("nurse", ["reader"], "ward"))
    site.stop("owner")
    shutil.rmtree(folder)
    site.start()
    assert found(nurse, "text") == ["ward/zygoma"]
    assert client.restore("ward").restored == 2 and client.get("ward/zygoma") == b"first text"
    assert site.upkeep("Check", full=True) == []


def test_a_file_that_cannot_be_made_again_fails_only_its_own_documents(site, client, folder):
    name = site.row("hall/b").segment.hex()
    site.stop()
    (folder / name).unlink()
    (site.store / "segments" / name).rename(site.home / "away")
    site.start()
    assert client.get("ward/zygoma") == b"second text"
    with pytest.raises(IntegrityError, match=name):
        client.get("hall/b")
    assert name in site.upkeep("Check")[0]
    (site.home / "away").rename(site.store / "segments" / name)
    assert client.get("hall/b") == b"text" and site.upkeep("Check", full=True) == []


def test_searches_and_the_status_go_on_without_a_lost_segment_and_say_so(site, client, folder):
    nurse = site.client(site.add_user("nurse", ["reader"], "ward"))
    name = site.row("hall/b").segment.hex()
    site.stop()
    (folder / name).unlink()
    (site.store / "segments" / name).rename(site.home / "away")
    site.start()
    for user, told in (client, f"up to 1. .*{name}"), (nurse, "Tell an admin"):
        status = user.status()
        assert status.documents == 1 and re.search(told, " ".join(status.warnings))
        for search in user.find, user.search, by_cloud(site.client()).search:
            for query in "text", "second text":
                with pytest.warns(match="not searched"):
                    assert [hit.read() for hit in search(query)] == [b"second text"]
                with (
                    pytest.raises(IntegrityError, match="not searched"),
                    catch_warnings(action="ignore"),
                ):
                    list(search(query, verify=True))
    with pytest.warns(match="not searched"):
        client.fields()
    assert name not in " ".join(nurse.status().warnings)
    (site.home / "away").rename(site.store / "segments" / name)
    assert client.find("text").total == client.status().documents == 2
    assert not any("not searched" in warning for warning in client.status().warnings)
