"""A word index that is missing or damaged is made again, and no answer is shorter meanwhile."""

import shutil
import threading
from collections import Counter
from contextlib import closing, suppress

import pytest

from p3_client import UnavailableError
from p3_common.formats import segment as segment_format
from p3_common.text.words import split
from p3_owner.collection.segments import readback
from p3_owner.collection.words.recounting import Recount
from p3_owner.storage.cloud import Cloud
from tests.common.formats.freeze import CENTURY, FROZEN
from tests.common.formats.test_frozen_clinic import WARD
from tests.site import Site
from tests.stack import found, wait_for

NOTES = {
    "ward/zygote": b"cardiac arrest, cardiac unit, cardiac nurse",
    "lab/b": b"cardiology " + b" ".join(b"quixotic%d" % n for n in range(4000)),
    "lab/c": b"nothing of the kind",
}
CARDIAC = ["lab/b", "ward/zygote"]
DAMAGE = {
    "deleted": lambda path, data: path.unlink(),
    "cut short": lambda path, data: path.write_bytes(data[: len(data) // 2]),
    "altered": lambda path, data: path.write_bytes(data[:50_000] + b"altered" + data[50_007:]),
}


def indexed(site, of="words"):
    """For each live document, how often its segment's index says that it holds each word."""
    counted = {}
    for segment in site.owner.collection.snapshot().segments.values():
        index, names = getattr(segment, of), segment.names
        words = index.words()
        for number, count, word in zip(*index.postings_of(range(len(words))), strict=True):
            if segment.entry.live[number]:
                counted.setdefault(names[number].decode(), {})[words[word]] = count
    return counted


def require_whole(site, notes=NOTES):
    assert indexed(site).keys() == notes.keys()
    wait_for(lambda: not site.status().HasField("word_indexes"))
    assert indexed(site) == {name: Counter(split(text.decode())) for name, text in notes.items()}
    assert indexed(site, "name_words") == {name: Counter(split(name)) for name in notes}


def local_file(site):
    [path] = (site.home / "owner" / "segments").iterdir()
    return path


def spoil_in_cloud(site, offset):
    [path] = site.store.glob("segments/*")
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(b"damage")


@pytest.mark.parametrize("damage", DAMAGE)
def test_it_is_made_again(site, client, damage):
    client.add_many([*NOTES.items(), ("gone", b"cardiac cardiac")])
    client.remove("gone")
    site.stop("owner")
    DAMAGE[damage](path := local_file(site), path.read_bytes())
    assert found(site.start().client(), "cardi*") == CARDIAC
    require_whole(site)
    for path in filter(lambda path: path.is_file(), site.home.rglob("*")):
        with suppress(FileNotFoundError):
            assert b"quixot" not in path.read_bytes() and b"cardi" not in path.read_bytes()


def test_neither_a_start_nor_a_search_reads_the_cloud(site, client, monkeypatch):
    client.add_many(NOTES.items())
    reads = []
    for name in ("read", "read_span"):
        monkeypatch.setattr(Cloud, name, lambda *arguments: reads.append(arguments))
    client = site.restart().client()
    assert found(client, "cardi*") == CARDIAC
    assert found(client, "cardiak nurses", loose=True) == ["ward/zygote"]
    require_whole(site)
    assert not reads


def test_a_search_says_so_while_the_vocabulary_cannot_be_fetched(site, client, monkeypatch):
    def away(*arguments):
        raise UnavailableError("The cloud is away.")

    client.add_many(NOTES.items())
    site.stop("owner")
    local_file(site).unlink()
    with monkeypatch.context() as patch:
        patch.setattr(readback, "vocabulary", away)
        client = site.start().client()
        with pytest.raises(UnavailableError, match="away"):
            list(client.search("cardi*"))
    wait_for(lambda: not site.status().HasField("word_indexes"))
    assert found(client, "cardi*") == CARDIAC


@pytest.mark.parametrize("with_a_text", [False, True])
def test_texts_stand_in_for_a_damaged_vocabulary_only_if_all_are_whole(site, client, with_a_text):
    client.add_many(NOTES.items())
    [entry], row = site.owner.collection.last_written.segments, site.row("lab/b")
    site.stop()
    local_file(site).unlink()
    spoil_in_cloud(site, segment_format.vocabulary_range(entry)[0])
    if with_a_text:
        spoil_in_cloud(site, row.offset)
        site.start()
        wait_for(lambda: any("word index" in warning for warning in site.status().warnings))
        with pytest.warns(match="not searched or counted: up to 3"):
            assert not list(site.client().search("cardi*"))
    else:
        require_whole(site.start())


def test_a_store_of_version_2_is_searched_while_it_upgrades_and_resumes(tmp_path, monkeypatch):
    run, first = Recount.run, threading.Lock()

    def only_once(job, *arguments):
        if not first.acquire(blocking=False):
            raise UnavailableError("The owner died here.")
        return run(job, *arguments)

    with closing(Site(tmp_path / "home", trash_days=CENTURY)) as site:
        shutil.copytree(FROZEN / "v2-clinic", site.home)
        with monkeypatch.context() as patch:
            patch.setattr(Recount, "run", only_once)
            client = site.start().client()
            assert found(client, "hear* attack", in_="ward") == WARD
            wait_for(lambda: 0 < site.status().word_indexes < 1)
            before, done = indexed(site), site.status().word_indexes
            site.stop()
        # A kill may also leave a draft.
        (site.home / "owner" / "segments" / "00.00").write_bytes(b"half")
        client = site.start().client()
        assert (status := site.status()).word_indexes >= done or not status.HasField("word_indexes")
        wait_for(lambda: not site.status().HasField("word_indexes"))
        after = indexed(site)
        assert {n: set(words) for n, words in before.items()} == {
            n: set(words) for n, words in after.items()
        }
        for name in after.keys() - {"lab/damaged.txt"}:
            assert sum(after[name].values()) == site.row(name).about.words
