"""Malformed bytes give one of our errors, and nothing else. `make fuzz` runs this for long."""

import json
import os
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from p3_cloud.archive.segments import OpenSegment
from p3_cloud.stores.cache import Cache
from p3_common import evaluation
from p3_common.errors import AccessError, P3Error
from p3_common.formats import documents, grants
from p3_common.formats.blob import MemoryBlob
from p3_common.formats.manifest import Manifest
from p3_common.identity.credentials import Bundle, Profile
from p3_common.schemes.base import Work
from p3_common.text import queries
from p3_common.text.searchable import Text
from p3_common.wire.sealed_pb2 import Grant
from p3_owner.collection.snapshots import signing as manifests
from p3_owner.upkeep import key_backup as backup
from tests.site import PAPER, Site

LONG = int(os.environ.get("FUZZ_EXAMPLES", 0))
fuzz = settings(
    max_examples=LONG or 80,
    derandomize=not LONG,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
# An edit replaces up to 8 bytes, or all the rest, at a place given as a fraction or an offset.
PLACE = st.floats(0, 1) | st.integers(-200, 200)
EDITS = st.lists(
    st.tuples(
        PLACE, st.sampled_from([0, 1, 1, 1, 4, 8, 1 << 30]), st.binary(max_size=8), st.booleans()
    ),
    min_size=1,
    max_size=3,
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=9),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=3,
)


def edited(data, edits):
    for place, removed, inserted, keep_length in edits:
        at = int(place * len(data)) if isinstance(place, float) else place % max(len(data), 1)
        data = data[:at] + inserted + data[at + (len(inserted) if keep_length else removed) :]
    return data


class Samples:
    """Real files and a real trapdoor, from services that have stopped again."""

    def __init__(self, site):
        site.client().add_many([("a", b"heart attack"), ("b", b"attack the heart"), ("c", b"")])
        collection = site.owner.collection
        self.home = site.home
        self.keyring = site.owner.keys.keyring
        self.manifest = max((site.store / "manifests").iterdir()).read_bytes()
        (self.entry,) = collection.snapshot().manifest.segments
        self.segment = (site.store / "segments" / self.entry.id.hex()).read_bytes()
        self.answer = [site.row("a").number]
        (phrase,) = queries.parse("heart attack").any_of
        scheme = self.keyring.scheme
        (self.trapdoor,) = scheme.trapdoor_gen(self.keyring.master(1), [self.entry.id], phrase)
        self.json_files = {
            Profile.read: site.profile.read_bytes(),
            Bundle.read: site.cloud_settings.bundle_path.read_bytes(),
            lambda path: backup.Backup.read(path, None).keyring.options: backup.export(
                self.keyring, site.owner.catalog, site.owner.users
            ),
        }

    def search(self, segment, trapdoor):
        index = OpenSegment(
            self.keyring.scheme.name, self.entry, MemoryBlob(segment), Cache()
        ).index
        return [n for batch in index.query(trapdoor, np.ones(3, bool), Work()) for n in batch]


@pytest.fixture(scope="module", params=[{}, PAPER], ids=["hardened", "paper"])
def samples(request, tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("samples"), **request.param).start()
    try:
        made = Samples(site)
    finally:
        site.close()
    assert made.search(made.segment, made.trapdoor) == made.answer
    return made


@fuzz
@given(edits=EDITS)
def test_a_damaged_segment_is_refused_or_answers_rightly(samples, edits):
    with suppress(P3Error):
        assert samples.search(edited(samples.segment, edits), samples.trapdoor) == samples.answer


@fuzz
@given(edits=EDITS)
def test_a_malformed_trapdoor_is_refused_or_answered(samples, edits):
    with suppress(P3Error):
        assert set(samples.search(samples.segment, edited(samples.trapdoor, edits))) <= {0, 1, 2}


@fuzz
@given(edits=EDITS)
def test_only_the_owner_s_manifest_is_believed(samples, edits):
    data = edited(samples.manifest, edits)
    with suppress(P3Error):
        for entry in Manifest.decode(data).segments:
            assert entry.live.sum() <= entry.documents
    with suppress(P3Error):
        manifests.verify(samples.keyring, Manifest.decode(samples.manifest).number, data)
        assert data == samples.manifest


@fuzz
@given(edits=EDITS, sizes=st.lists(st.integers(0, 2), max_size=3))
def test_only_an_untouched_grant_opens(samples, edits, sizes):
    key = samples.keyring.grant_key
    grant = Grant(
        any_of=[{"segments": [samples.trapdoor] * size} for size in sizes],
        places=[{"segment": entry.id} for entry in Manifest.decode(samples.manifest).segments],
    )
    sealed = key.seal(grants.TRAPDOOR, grant, "user", 60)
    with suppress(AccessError):
        key.open(grants.TRAPDOOR, edited(sealed, edits), "user")
        assert edited(sealed, edits) == sealed
    with suppress(P3Error):
        evaluation.tasks_of(grant, Manifest.decode(samples.manifest))
        assert set(sizes) == {1}


@fuzz
@given(edits=EDITS, value=JSON, data=st.data())
def test_profiles_bundles_and_backups(samples, edits, value, data):
    path = samples.home / "fuzzed"
    for read, original in samples.json_files.items():
        fields = holder = json.loads(original)
        name = data.draw(st.sampled_from(sorted(fields)))
        if isinstance(fields[name], dict) and data.draw(st.booleans()):
            holder, name = fields[name], data.draw(st.sampled_from(sorted(fields[name])))
        holder[name] = value
        for content in (edited(original, edits), json.dumps(fields).encode()):
            path.write_bytes(content)
            try:
                read(path)
            except P3Error as error:
                assert "PRIVATE" not in str(error) and len(str(error)) < 400


@fuzz
@given(
    original=st.binary(max_size=20), fields=st.lists(st.text(max_size=9), max_size=3), edits=EDITS
)
def test_contents(original, fields, edits):
    content = documents.Content(original, replace(Text.of_fields(fields), pages=(0,)))
    sealed = b"".join(documents.seal_content(bytes(32), content.encode()))
    assert documents.Content.decode(documents.unseal(bytes(32), sealed)) == content
    with suppress(P3Error):
        documents.unseal(bytes(32), edited(sealed, edits))
        assert edited(sealed, edits) == sealed
    with suppress(P3Error):
        documents.Content.decode(edited(content.encode(), edits))


@fuzz
@given(
    st.lists(st.sampled_from(["*", " ", "a", "2.5", "́", "发"]) | st.characters()).map("".join),
    st.booleans(),
)
def test_queries(typed, words):
    with suppress(P3Error):
        (phrase,) = queries.parse(typed, words=words).any_of
        assert 0 < len(phrase.words) <= 64 and all(phrase.words)
        assert words or (phrase.offsets[0] == 0 and len(set(phrase.offsets)) == len(phrase.words))


def test_chunks_of_a_content_cannot_be_dropped_or_moved():
    first, second, third = documents.seal_content(bytes(32), os.urandom(3 << 20))
    for chunks in ([], [first], [first, second], [second, first, third], [first, third]):
        with pytest.raises(P3Error):
            documents.unseal(bytes(32), b"".join(chunks))
