"""A restore gives back all that was asked for, or says that it did not."""

import itertools
from contextlib import suppress

import pytest

from p3_client import P3Error, UnavailableError
from p3_owner.intake.restoring import Restoring
from p3_owner.storage.cloud import Cloud
from tests import clock
from tests.faults.support import compaction_on_cue
from tests.stack import found

NAMES = [f"ward/{number:02}.txt" for number in range(12)]


def replace_all(client):
    for text in (b"first draft ", b"second draft "):
        client.add_many((name, text * 20) for name in NAMES)


@pytest.mark.parametrize("wanted", ["first draft", "second draft"], ids=["restore", "its undoing"])
def test_repeating_a_restore_that_was_cut_short_finishes_it(make_site, monkeypatch, wanted):
    site = make_site(segment_words=400)
    replace_all(client := site.client())
    if wanted == "second draft":
        client.restore("ward")
    publish, calls = Cloud.publish, itertools.count()

    def only_once(*arguments):
        if next(calls):
            raise UnavailableError("The owner is gone.")
        publish(*arguments)

    with monkeypatch.context() as patch, suppress(UnavailableError):
        patch.setattr(Cloud, "publish", only_once)
        client.restore("ward")
    client = site.restart().client()
    assert 0 < len(found(client, wanted)) < len(NAMES)
    client.restore("ward")
    assert found(client, wanted) == NAMES


def test_a_restore_whose_answer_was_lost_is_not_undone_by_repeating_it(client, monkeypatch):
    replace_all(client)
    run = Restoring.run

    def unanswered(*arguments):
        run(*arguments)
        raise UnavailableError("The owner is gone.")

    with monkeypatch.context() as patch, pytest.raises(UnavailableError):
        patch.setattr(Restoring, "run", unanswered)
        client.restore("ward")
    assert client.restore("ward").already == len(NAMES)
    assert found(client, "first draft") == NAMES


def test_a_restore_beside_a_compaction_is_whole_or_fails(make_site, monkeypatch):
    site = make_site(segment_words=200)
    replace_all(client := site.client())
    put = Cloud.put_segment
    with compaction_on_cue(site) as cue:
        monkeypatch.setattr(Cloud, "put_segment", lambda *arguments: cue() or put(*arguments))
        try:
            restored = client.restore("ward").restored
        except P3Error as error:
            assert "trash" in str(error) or "again" in str(error)
            return
    assert (restored, found(client, "first draft")) == (len(NAMES), NAMES)


def test_a_restore_gives_the_latest_version_though_the_clock_went_back(site, client):
    client.add("note.txt", b"first")
    client.add("note.txt", b"second")
    with clock.ahead(-2 * clock.HOUR):
        client = site.restart().client()
        client.add("note.txt", b"third")
        client.restore("note.txt")
        assert client.get("note.txt") == b"second"


def test_a_clock_that_jumps_ahead_leaves_the_trash(site, client):
    client.add("note.txt", b"heart attack")
    client.remove("note.txt")
    with clock.ahead(40 * clock.DAY):
        client = site.restart().client()  # Upkeep runs at a start.
        client.add("other.txt", b"chest pain")
        warnings = site.status().warnings
        site.stop("owner")
    assert site.start().client().restore("note.txt").restored == 1
    assert any("clock" in warning for warning in warnings)
