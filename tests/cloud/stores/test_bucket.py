"""What only a bucket can do wrong, and what reading one costs."""

import os
import random
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from werkzeug import Response

from bench.cluster.processes import free_address
from bench.cluster.s3_server import KEY_ID, SECRET, QuickRanges
from p3_cloud.archive.objects import Archive
from p3_cloud.archive.segments import object_name
from p3_cloud.stores.bucket import PART_BYTES
from p3_cloud.stores.cache import Cache
from p3_cloud.stores.pace import Pace
from p3_cloud.stores.paged import STRIPE_BYTES, PagedBlob
from p3_common.errors import InputError, NotFoundError, StaleError, UnavailableError
from p3_common.formats.manifest import Manifest
from tests.cloud.stores.support import commit, digest, failing, manifest_bytes, put_segment
from tests.relay import Relay
from tests.stack import wait_for

DATA = random.Random(0).randbytes(4 << 20)
FAR_APART = np.arange(8) * 8 * STRIPE_BYTES + 100


@pytest.fixture
def location(in_bucket):
    return in_bucket


@pytest.fixture
def blob(store, s3):
    store.put("segments/a", [DATA])
    opened = store.open("segments/a")
    s3.exchanges.clear()
    return opened


def blocks(offsets):
    return b"".join(DATA[offset : offset + 512] for offset in offsets)


@pytest.mark.parametrize("fault", [(503, "SlowDown"), (429, "TooMany"), (500, "InternalError")])
def test_throttling_and_passing_errors_are_ridden_out(store, s3, fault):
    s3.front = failing(*fault, when=lambda number: number % 3 < 2)
    store.put("segments/a", [DATA[:1000]])
    assert store.create("manifests/1", b"one")
    assert store.get("manifests/1") == b"one"
    assert store.open("segments/a").read([(5, 5)]) == [DATA[5:10]]
    store.delete("manifests/1")
    assert store.sizes("manifests") == {}


@pytest.mark.parametrize("fault", [(503, "SlowDown"), (403, "SignatureDoesNotMatch")])
def test_lasting_errors_are_named_without_a_secret(store, blob, s3, fault):
    s3.front = failing(*fault)
    for call in (
        lambda: store.put("segments/b", [b"b"]),
        lambda: store.create("manifests/1", b"one"),
        lambda: store.get("segments/a"),
        lambda: store.open("segments/b"),
        lambda: store.sizes("segments"),
        lambda: store.delete("segments/a"),
        lambda: blob.gather(FAR_APART[:2], 512),
    ):
        with pytest.raises(UnavailableError, match=str(fault[0])) as caught:
            call()
        shown = "".join(traceback.format_exception(caught.value))
        assert KEY_ID not in shown and SECRET not in shown


def test_a_publication_whose_answer_is_lost_succeeds(store, s3):
    commit(store)
    archive = Archive(store)
    previous, data = digest(archive.latest()[1]), manifest_bytes(2)
    lose_first = failing(500, "InternalError", lambda number: number == 0, after_acting=True)
    s3.front = lambda request, ask: (
        lose_first(request, ask) if request.method == "PUT" else ask(request)
    )
    s3.exchanges.clear()
    archive.publish(data, previous)
    assert [each.method for each in s3.exchanges].count("PUT") == 2
    assert archive.latest() == (2, data)


def test_a_conflict_that_nobody_won_is_tried_again(store, s3):
    s3.front = failing(409, "ConditionalRequestConflict", lambda number: number == 0)
    assert store.create("manifests/1", b"one")


def test_a_service_that_ignores_the_condition_is_refused(location, opened, s3):
    def unconditional(request, ask):
        request.environ.pop("HTTP_IF_NONE_MATCH", None)
        return ask(request)

    s3.front = unconditional
    with pytest.raises(InputError, match="If-None-Match"):
        opened(location)


@pytest.mark.parametrize("fault", [(400, "InvalidArgument"), (501, "NotImplemented")])
def test_a_service_that_refuses_the_condition_is_refused(location, opened, s3, fault):
    refuse = failing(*fault)
    s3.front = lambda request, ask: refuse(request, ask) if request.if_none_match else ask(request)
    with pytest.raises(InputError, match="refuses `If-None-Match"):
        opened(location)
    assert opened(location, writing=False).sizes("probes") == {}


@pytest.mark.parametrize(
    ("status", "body", "advice"),
    [
        (301, "<Code>PermanentRedirect</Code>", "the bucket's region"),
        (400, "<Code>IllegalLocationConstraintException</Code>", "the bucket's region"),
        (400, "<Code>AuthorizationHeaderMalformed</Code><Region>eu-west-2</Region>", "eu-west-2"),
    ],
)
def test_a_wrong_region_is_named(location, opened, s3, status, body, advice):
    s3.front = lambda request, ask: Response(f"<Error>{body}</Error>", status)
    with pytest.raises(UnavailableError, match=f"another region. Set AWS_REGION to {advice}"):
        opened(location)


def test_a_read_that_meets_silence_is_tried_again(location, opened, s3, monkeypatch):
    opened(location).put("segments/a", [b"data"])
    monkeypatch.setattr("p3_cloud.stores.bucket.SILENCE", timedelta(seconds=0.5))
    with closing(Relay(s3.endpoint.removeprefix("http://"))) as relay:
        store = opened(replace(location, s3_endpoint=f"http://{relay.address}"), writing=False)
        s3.front = lambda request, ask: (relay.connections > 1 or relay.forget(), ask(request))[1]
        assert store.get("segments/a") == b"data"
        assert relay.connections > 1


def test_a_put_streams_and_an_aborted_one_leaves_no_parts(store, location, s3):
    def chunks():
        yield bytes(PART_BYTES)
        wait_for(lambda: any(each.method == "PUT" for each in s3.exchanges))
        assert b"<Upload>" in unfinished()
        raise InputError("cut short")

    def unfinished():
        return s3.directly("GET", f"/{location.url.split('/')[2]}?uploads").get_data()

    s3.exchanges.clear()
    with pytest.raises(InputError, match="cut short"):
        store.put("segments/a", chunks())
    assert b"<Upload>" not in unfinished()


@pytest.mark.parametrize("admitted", [True, False])
def test_a_short_answer_is_an_error_and_is_not_cached(blob, s3, monkeypatch, admitted):
    def short(request, ask):
        response = ask(request)
        response.response = [response.get_data()[:-1]]
        response.content_length -= admitted
        return response

    with monkeypatch.context() as patch:
        patch.setattr(s3, "front", short)
        with pytest.raises(UnavailableError):
            blob.read([(STRIPE_BYTES - 10, 10)])
    assert blob.read([(STRIPE_BYTES - 10, 10)]) == [DATA[:STRIPE_BYTES][-10:]]


def test_a_segment_that_another_replica_discarded_means_a_retry(store, location, opened):
    entry = put_segment(store)
    commit(store, [entry])
    replica = Archive(opened(location))
    manifest = Manifest.decode(replica.latest()[1])
    blob = replica.store.open(object_name(entry.id))
    commit(store, [])
    Archive(store).discard([entry.id], 0)
    with pytest.raises(NotFoundError):
        blob.read([(0, 10)])
    with pytest.raises(StaleError), replica.reading(manifest):
        blob.read([(0, 10)])


def test_a_blob_never_mixes_two_versions(store, blob, location, opened):
    blob.read([(0, 10)])
    opened(location).put("segments/a", [b"shorter"])
    with pytest.raises(StaleError):
        blob.read([(0, 10), (len(DATA) - 10, 10)])
    assert store.open("segments/a").read([(0, 7)]) == [b"shorter"]


def test_far_blocks_are_fetched_at_once_and_then_never_again(blob, s3):
    together = threading.Barrier(len(FAR_APART))

    def only_together(request, ask):
        together.wait(20)
        return ask(request)

    s3.front = only_together
    for offsets in (FAR_APART, FAR_APART, FAR_APART + STRIPE_BYTES // 2):
        assert blob.gather(offsets, 512) == blocks(offsets)
    assert [each.bytes_sent for each in s3.exchanges] == [STRIPE_BYTES] * len(FAR_APART)


def test_near_blocks_share_a_request(blob, s3):
    offsets = np.arange(20) * 2 * STRIPE_BYTES
    assert blob.gather(offsets, 512) == blocks(offsets)
    assert len(s3.exchanges) == 1


def test_what_a_request_brought_besides_is_kept_only_while_there_is_room(
    blob, location, opened, s3
):
    ends, between = np.array([0, 4 * STRIPE_BYTES]), np.array([2 * STRIPE_BYTES])
    for capacity, requests in [(10 * STRIPE_BYTES, 1), (2 * STRIPE_BYTES, 2)]:
        own = opened(location, Cache(capacity), writing=False).open("segments/a")
        s3.exchanges.clear()
        for offsets in (ends, between, ends):
            assert own.gather(offsets, 512) == blocks(offsets)
        assert len(s3.exchanges) == requests


@pytest.mark.parametrize(("places", "requests"), [(64, 64), (200, 4)])
def test_a_few_scattered_blocks_bring_only_their_pages(places, requests):
    size, fetched = 64 << 20, []

    def fetch(start, end):
        fetched.append(end - start)
        return memoryview(np.arange(start // 8, end // 8).tobytes())

    offsets = np.arange(places) * (300 << 10) + 8
    with ThreadPoolExecutor(2) as pool:
        paged = PagedBlob(size, fetch, Cache(), pool, Pace())
        assert paged.gather(offsets, 8) == (offsets // 8).tobytes()
        assert len(fetched) == requests
        assert (set(fetched) == {4096}) == (places == requests)
        beside = offsets + 8192
        assert paged.gather(beside, 8) == (beside // 8).tobytes()


@pytest.mark.parametrize(("bytes_a_second", "requests"), [(100e6, 1), (2e6, len(FAR_APART))])
def test_far_blocks_share_a_request_only_on_a_fast_link(bytes_a_second, requests):
    pace, fetched = Pace(), []
    pace.note(waited=0.02, size=1 << 20, receiving=(1 << 20) / bytes_a_second)
    pace.note(waited=0.02, size=1000, receiving=0)

    def fetch(start, end):
        fetched.append(start)
        return memoryview(DATA)[start:end]

    with ThreadPoolExecutor(2) as pool:
        paged = PagedBlob(len(DATA), fetch, Cache(), pool, pace)
        assert paged.gather(FAR_APART, 512) == blocks(FAR_APART)
    assert len(fetched) == requests


def test_the_cache_is_bounded_and_bulk_reads_leave_hot_blocks_in_it(blob, location, opened, s3):
    s3.front = QuickRanges(s3)
    cache = Cache(100_000)
    small = opened(location, cache, writing=False).open("segments/a")
    small.gather(FAR_APART, 512)
    assert small.read([(0, len(DATA))]) == [DATA]
    s3.exchanges.clear()
    assert small.gather(FAR_APART, 512) == blocks(FAR_APART)
    assert not s3.exchanges

    more_than_fits = np.arange(0, len(DATA) - 512, 5000)
    assert small.gather(more_than_fits, 512) == blocks(more_than_fits)
    assert 90_000 < cache.size <= 100_000
    small.drop_pages()
    assert cache.size == 0


def test_a_cloud_with_a_tiny_cache_drops_tables_and_still_answers(make_site, location, s3):
    site = make_site(store=location.url, s3_endpoint=s3.endpoint, cache_bytes=1)
    client = site.client()
    client.add("a.txt", b"error detection")
    for _ in range(2):
        s3.exchanges.clear()
        assert [hit.name for hit in client.search("error detection")] == ["a.txt"]
        assert len([each for each in s3.exchanges if "/segments/" in each.path]) >= 4


def test_a_missing_bucket_or_server_is_explained(location, opened):
    with pytest.raises(UnavailableError, match="does not exist"):
        opened(replace(location, url="s3://absent"))
    with pytest.raises(UnavailableError, match="does not exist"):
        opened(replace(location, url="s3://absent"), writing=False).get("manifests/1")
    with pytest.raises(UnavailableError, match="endpoint"):
        opened(replace(location, s3_endpoint=f"http://{free_address()}"))


def test_the_endpoint_setting_outranks_the_environment(location, opened, monkeypatch):
    for name in ("AWS_ENDPOINT", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.setenv(name, f"http://{free_address()}")
    assert opened(location).sizes("segments") == {}


def test_bad_settings_are_refused_before_any_request(location, opened, s3, monkeypatch):
    for change in (
        {"url": "s3://"},
        {"url": f"s3://{KEY_ID}:{SECRET}@bucket"},
        {"url": "s3://bucket/../other"},
        {"url": "ftp://bucket"},
        {"s3_endpoint": s3.endpoint.replace("//", f"//{KEY_ID}:{SECRET}@")},
        {"s3_endpoint": s3.endpoint.removeprefix("http://")},
    ):
        with pytest.raises(InputError) as caught:
            opened(replace(location, **change))
        assert SECRET not in str(caught.value)
    monkeypatch.delitem(os.environ, "AWS_SECRET_ACCESS_KEY")
    with pytest.raises(InputError, match="needs keys"):
        opened(location)
    assert not s3.exchanges


def test_a_service_whose_condition_is_not_atomic_is_refused(location, opened, s3):
    both_have_looked = threading.Barrier(2)

    def in_two_steps(request, ask):
        if request.if_none_match and s3.directly("HEAD", request.path).status_code == 404:
            del request.environ["HTTP_IF_NONE_MATCH"]
            with suppress(threading.BrokenBarrierError):
                both_have_looked.wait(20)
                both_have_looked.abort()
        return ask(request)

    s3.front = in_two_steps
    with pytest.raises(InputError, match="two writers at once"):
        opened(location)
    assert opened(location, writing=False).sizes("probes") == {}


def test_an_object_without_an_etag_is_read_and_its_replacement_noticed(store, location, opened, s3):
    def untagged(request, ask):
        response = ask(request)
        if request.method != "PUT":
            response.headers.pop("ETag", None)
        return response

    store.put("segments/a", [DATA])
    s3.front = untagged
    blob = opened(location, writing=False).open("segments/a")
    assert blob.read([(5, 5)]) == [DATA[5:10]]
    store.put("segments/a", [DATA + b"more"])
    with pytest.raises(StaleError):
        blob.read([(3 << 20, 5)])
