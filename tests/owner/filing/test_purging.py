"""A purge erases what it was given wherever that lies, and nothing else."""

import pytest

from p3_client import NotFoundError, P3Error
from p3_common.errors import StaleError, UnavailableError
from p3_owner.collection.segments import local_files, readback, salvage
from p3_owner.collection.snapshots.views import View
from p3_owner.collection.versions.reading import CHANGED
from p3_owner.collection.writing.collecting import Collector
from p3_owner.upkeep.merging import Merger
from tests.stack import found, wait_for

ERASED = [b"zebulon", b"quixotic", b"xanthoma", b"yttrium", b"wolfram", b"vesuvius", b"umbrage"]
ASKED = ["patients/zebulon", "labs.csv#2", "feed"]
LABS = b"name,note\r\nAnn,mild fever\r\nCyd,wolfram exposure\r\nBob,broken arm\r\n"


def everything(site):
    """What a holder of all keys can read in the files of both services, but for the audit log."""
    wait_for(lambda: not site.status().HasField("word_indexes"), 120)
    owner, folder = site.owner, site.owner_settings.owner_data
    keyring, segments = owner.keys.keyring, owner.collection.snapshot().segments
    files = [path for path in (*folder.rglob("*"), *site.store.rglob("*")) if path.is_file()]
    read = [path.read_bytes() for path in files if not path.name.startswith("audit.db")]
    for segment_id, size in owner.cloud.segment_sizes().items():
        entry = salvage.entry_of(owner.cloud, keyring, segment_id, size)
        remains = salvage.Remains(owner.cloud, keyring, entry)
        read.append(readback.vocabulary(owner.cloud, keyring, entry))
        for number in range(entry.documents):
            read += [remains.content(number), remains.card(number).SerializeToString()]
    for segment in segments.values():
        read += [bytes(segment.file.read(section)) for section in segment.file.sizes()]
    return b"\n".join(read).lower()


def assert_erased(site):
    readable = everything(site)
    assert [word for word in ERASED if word in readable] == []
    assert b"broken arm" in readable
    kept = {each.hex() for each in site.owner.collection.snapshot().segments}
    local = site.owner_settings.owner_data / local_files.FOLDER
    assert {path.name for path in local.iterdir()} <= kept == site.segment_files()


@pytest.fixture
def filled(site, client):
    """The patient is live, in the trash, and dead in segments under two earlier names."""
    client.add_many([("inbox/umbrage.txt", b"vesuvius"), ("inbox/kept.txt", b"kept")])
    client.move("inbox/umbrage.txt", "inbox/second.txt")
    client.add_many([("patients/zebulon/a.txt", b"quixotic"), ("patients/ann/a.txt", b"first")])
    client.move("inbox/second.txt", "patients/zebulon/scan.txt")
    client.add_many([("patients/zebulon/a.txt", b"xanthoma"), ("patients/ann/a.txt", b"second")])
    client.add("labs.csv", LABS, whole=True)
    client.add("labs.csv", LABS.replace(b"Ann,mild fever\r\n", b""))
    client.add("labs.csv", LABS.replace(b"Bob,broken arm\r\n", b"Dee,cough\r\n"))
    client.add("labs.csv", LABS)
    client.append("feed", ["yttrium"], key="k")
    client.add("untouched.txt", b"untouched")
    readable = everything(site)
    assert all(word in readable for word in ERASED)


def test_no_key_finds_what_was_purged(site, client, filled):
    site.add_user("carer", ["reader"], "patients/zebulon")
    client.saved_add("followup", "in:patients/zebulon fever")
    client.saved_add("other", "fever")
    keys, untouched = site.export_keys(), site.row("untouched.txt").segment
    plan = client.purge(*ASKED, recursive=True, dry_run=True)
    assert "patients/zebulon/a.txt" in plan.names and found(client, "xanthoma")
    purged = client.purge(*ASKED, recursive=True)
    assert (purged.documents, purged.trashed) == (plan.documents, plan.trashed) == (4, 4)
    said = " ".join(purged.remaining)
    assert (
        "audit log" in said
        and "carer" in said
        and "@followup of admin" in said
        and "their text: 1. Each user can list" in said
        and "backups" in said
    )
    assert site.row("untouched.txt").segment == untouched
    client.edit_user("carer", folders=["elsewhere"])
    client.saved_remove("followup")
    client.purge("feed")
    assert_erased(site)
    assert [each.name for each in client.trash()] == ["labs.csv#3", "patients/ann/a.txt"]
    client = site.recover(keys).client()
    assert_erased(site)
    assert client.add("labs.csv", LABS).skipped == 1
    assert client.add("patients/zebulon/a.txt", b"quixotic").skipped == 1
    assert client.add("inbox/umbrage.txt", b"vesuvius").skipped == 1
    assert client.append("feed", ["yttrium"], key="k").unchanged == 1
    assert_erased(site)
    assert client.restore("patients/ann/a.txt").restored == 1
    assert site.upkeep("Check", full=True) == []


@pytest.mark.parametrize("step", [(Merger, "rebuild"), (Collector, "erase")], ids=lambda s: s[1])
def test_repeating_a_purge_that_was_cut_short_finishes_it(site, client, filled, monkeypatch, step):
    def cut_off(*arguments):
        raise UnavailableError("Cut off.")

    with monkeypatch.context() as patch, pytest.raises(P3Error):
        patch.setattr(*step, cut_off)
        client.purge(*ASKED, recursive=True)
    site.restart().client().purge(*ASKED, recursive=True)
    assert_erased(site)


def test_an_unknown_name_refuses_all_and_a_former_names_trash_is_told(client):
    client.add("box/a.txt", b"one")
    client.add("box/a.txt", b"two")
    assert client.move("box/a.txt", "box/b.txt").trashed == 1
    with pytest.raises(NotFoundError, match="nothing was purged"):
        client.purge("box/b.txt", "box/typo")
    with pytest.raises(NotFoundError, match="purge -r"):
        client.purge("box")
    assert "before a move: box/a.txt" in " ".join(client.purge("box/b.txt").remaining)


def test_a_trashed_original_under_a_former_name_is_told(client):
    client.add("old.csv", LABS)
    client.add("old.csv", LABS + b"Dee,cough\r\n")
    client.move("old.csv", "new.csv")
    assert "before a move: old.csv" in " ".join(client.purge("new.csv#2").remaining)


def test_an_original_that_never_held_the_record_stays(client):
    client.add("labs.csv", LABS)
    client.add("labs.csv", shorter := LABS.replace(b"Bob,broken arm\r\n", b"").replace(b"\r", b""))
    assert client.purge("labs.csv#3").trashed == 1
    assert client.get("labs.csv") == shorter


def test_what_left_no_trash_is_still_found_in_its_segment(make_site):
    site = make_site(trash_days=0)
    client = site.client()
    client.add_many([("zebulon.txt", b"quixotic"), ("kept.txt", b"broken arm")])
    client.remove("zebulon.txt")
    assert client.purge("zebulon.txt").segments == 1
    assert_erased(site)


def test_a_status_outlasts_a_purge_that_comes_between(site, client, monkeypatch):
    client.add_many([("a.txt", b"one"), ("b.txt", b"two")])
    totals, purger = View.totals, site.client()

    def after_a_purge(view):
        monkeypatch.setattr(View, "totals", totals)
        purger.purge("a.txt")
        raise StaleError(CHANGED)

    monkeypatch.setattr(View, "totals", after_a_purge)
    assert client.status().documents == 1
