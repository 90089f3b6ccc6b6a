"""What the cloud gets to see."""

import base64
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from p3_common import schemes
from p3_common.formats import grants, segment
from p3_common.formats.blob import MemoryBlob
from p3_common.formats.manifest import Manifest
from p3_common.identity.credentials import Profile
from p3_common.rpc.callers import subject_of
from p3_common.schemes.base import Work
from p3_common.wire.owner_pb2 import TrapdoorRequest
from tests.site import PAPER
from tests.stack import wait_for

SECRETS = [b"myocardial", b"infarction", b"warfarin", b"confidential", b"ward-seven"]


def test_no_word_name_or_key_reaches_the_cloud(make_stack, tmp_path):
    stack = make_stack(log_level="debug").up()
    address = Profile.read(stack.profile).clouds[0]
    stack.kill("cloud")
    record = tmp_path / "received"
    script = Path(__file__).with_name("recording_cloud.py")
    flags = ["--cloud-data", stack.home / "cloud", "--cloud-listen", address]
    with open(tmp_path / "log", "wb") as log:
        cloud = subprocess.Popen(
            [sys.executable, script, record, "serve", *flags], env=stack.env, stderr=log
        )
    wait_for(lambda: b"serving" in (tmp_path / "log").read_bytes())

    with stack.client() as client:
        client.add("ward-seven/confidential.txt", b"Acute myocardial infarction, on warfarin.")
        client.add("ward-seven.csv", b"id,confidential\n1,warfarin\n2,myocardial infarction\n")
        hits = list(client.search("myocardial infarction", not_=["warfarin stopped"]))
        assert [bool(hit.snippets()) for hit in hits] == [True, True]
        assert len(list(client.search("myocardial * on", prefetch=True))) == 1
        client.remove("ward-seven.csv#1")
    stack.p3("search", "myocardial* infarction", "--verify")
    stack.p3("find", "confidential", "myocardial infarction", "*farin", "--verify")
    stack.p3("search", "*myocardial", status=2)
    stack.p3("compact")
    stack.down()
    assert cloud.wait() == 0

    received = record.read_bytes()
    for sign in (b"/PutSegment", b"/Search", b"/Fetch", b"/Publish", b"opened grant"):
        assert sign in received
    keys = json.loads((stack.home / "owner" / "keys.json").read_text())
    master = keys["masters"]["1"].encode()
    owner_only = [
        master,
        base64.b64decode(master),
        keys["authority"]["private_key"][30:90].encode(),
    ]
    cloud_files = [
        path.read_bytes() for path in (stack.home / "cloud").rglob("*") if path.is_file()
    ]
    logs = [(tmp_path / "log").read_bytes(), stack.log("owner").encode()]
    for seen in (received, *cloud_files, *logs):
        assert not [secret for secret in SECRETS if secret in seen.lower()]
        assert not [secret for secret in owner_only if secret in seen]
    # The owner knows names, but keeps no text and no phrase.
    for path in filter(Path.is_file, (stack.home / "owner").rglob("*")):
        assert not [word for word in SECRETS[:3] if word in path.read_bytes().lower()]


def issue(site, phrase):
    """A sealed trapdoor, and what the cloud finds inside it."""
    session = site.session()
    request = TrapdoorRequest(phrase=phrase)
    sealed = session.ask(lambda owner: owner.IssueTrapdoor(request, timeout=60)).trapdoor
    user = subject_of(session.profile.identity.certificate.encode()).id
    return sealed, site.owner.keys.keyring.grant_key.open(grants.TRAPDOOR, sealed, user)


def test_two_trapdoors_for_one_phrase_differ_outside_and_in(site, client):
    client.add("a", b"heart attack")
    (first, first_grant), (second, second_grant) = (issue(site, "heart attack") for _ in range(2))
    assert first != second
    assert first_grant.any_of[0].segments[0] != second_grant.any_of[0].segments[0]


@pytest.mark.parametrize("settings", [{}, PAPER], ids=["hardened", "paper"])
def test_a_trapdoor_opens_nothing_in_a_later_segment(make_site, settings):
    site = make_site(**settings)
    site.client().add("old", b"heart attack")
    (trapdoor,) = issue(site, "heart attack")[1].any_of[0].segments
    site.client().add("new", b"heart attack")
    manifest = site.owner.collection.snapshot().manifest

    def opened(entry):
        data = (site.store / "segments" / entry.id.hex()).read_bytes()
        blob = MemoryBlob(data[segment.INDEX_OFFSET :][: entry.index_size])
        index, work = schemes.load(manifest.scheme).open_index(blob), Work()
        matches = [n for batch in index.query(trapdoor, np.ones(1, bool), work) for n in batch]
        return matches, work.candidates

    assert [opened(entry) for entry in manifest.segments] == [([0], 1), ([], 0)]


def test_collections_of_equal_size_classes_look_alike(make_site):
    def shape(texts):
        site = make_site()
        site.client().add_many((f"note-{'x' * i}", text.encode()) for i, text in enumerate(texts))
        stored = max((site.store / "manifests").iterdir()).read_bytes()
        (entry,) = Manifest.decode(stored).segments
        data = (site.store / "segments" / entry.id.hex()).read_bytes()
        start, length = segment.table_range(entry)
        # The vocabulary has a size class of its own, which follows the distinct words.
        size = len(data) - entry.vocabulary_size
        return len(stored), size, entry.documents, entry.index_size, data[start : start + length]

    one_word = ["pain " * 60, "pain " * 3, "pain"]
    many_words = [" ".join(f"w{i}x{j}" for j in range(12)) for i in range(3)]
    assert shape(one_word) == shape(many_words)


def test_documents_are_numbered_in_a_secret_order(site, client):
    names = [f"{i:02}" for i in range(40)]
    client.add_many((name, b"text") for name in names)
    numbers = [site.row(name).number for name in names]
    assert sorted(numbers) == list(range(40)) != numbers


def test_the_catalog_s_digests_confirm_no_guess(make_site):
    def digests(site):
        site.client().add("results.csv", b"test,result\nHIV,positive\n")
        catalog = site.owner.collection.versions
        (part,) = catalog.names_from("\0")
        record = catalog.find("results.csv#1")
        return {part, record.about.digest, catalog.fingerprint("results.csv").value}

    assert not digests(make_site()) & digests(make_site())


def test_an_unforeseen_error_shows_no_plaintext(site, client, monkeypatch, caplog):
    def fail(*arguments):
        raise ValueError("myocardial")

    client.add("a", b"some text")
    monkeypatch.setattr(type(site.owner.keys.keyring.scheme), "trapdoor_gen", fail)
    with pytest.raises(Exception, match=r"internal error \(ValueError\)") as raised:
        client.search("some text")
    logged = [str(vars(record)) for record in caplog.records]
    assert any("request failed" in line for line in logged)
    assert "myocardial" not in str(raised.value) + "".join(logged)
