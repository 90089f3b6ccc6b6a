"""`p3-cloud copy`, from a folder to a bucket and back."""

from dataclasses import replace

import pytest
from click.testing import CliRunner

from p3_cloud.archive.copying import copy_collection
from p3_cloud.archive.objects import Archive
from p3_cloud.archive.segments import object_name
from p3_cloud.cli import cloud
from p3_common.errors import InputError, IntegrityError
from tests.cloud.stores.support import commit, contents, put_segment
from tests.stack import found


@pytest.fixture(params=["to a bucket", "to a folder"])
def stores(request, in_folder, in_bucket, opened):
    pair = opened(in_folder), opened(in_bucket)
    return pair if request.param == "to a bucket" else pair[::-1]


def copy(source, target):
    told = []
    copy_collection(source, target, told.append)
    return [line.split(": ")[1].split(",")[0] for line in told]


def cut_short(line):
    raise KeyboardInterrupt


def test_a_copy_cut_short_shows_nothing_and_resumes(stores):
    source, target = stores
    commit(source, [put_segment(source) for _ in range(2)])
    with pytest.raises(KeyboardInterrupt):
        copy_collection(source, target, cut_short)
    assert target.sizes("manifests") == {}
    assert copy(source, target) == ["was there", "copied"]
    assert contents(target) == contents(source)


def test_damage_is_mended_in_the_target_and_refused_in_the_source(stores):
    source, target = stores
    first = put_segment(source)
    commit(source, [first])
    target.put(object_name(first.id), [bytes(first.size)])
    assert copy(source, target) == ["copied"]
    before = contents(target)
    assert before == contents(source)

    second = put_segment(source)
    commit(source, [first, second])
    source.put(object_name(second.id), [bytes(second.size)])
    with pytest.raises(IntegrityError, match="damaged in the source"):
        copy(source, target)
    assert contents(target) == before


def test_a_copy_follows_a_merge_in_the_source(stores):
    source, target = stores
    old = [put_segment(source), put_segment(source)]
    commit(source, old)

    def merge(line):
        if "1 of 2" in line:
            commit(source, [put_segment(source)])
            Archive(source).discard([entry.id for entry in old], 2)

    assert copy_collection(source, target, merge).number == 2
    assert contents(source).items() <= contents(target).items()


def test_two_collections_are_never_mixed(stores, opened, in_folder, tmp_path):
    source, target = stores
    other = opened(replace(in_folder, url=str(tmp_path / "other")))
    commit(source, [put_segment(source)])
    commit(other, [put_segment(other)], b"theirs")
    with pytest.raises(KeyboardInterrupt):
        copy_collection(other, target, cut_short)
    for taken in (target, other):
        before = contents(taken)
        with pytest.raises(InputError, match="another collection"):
            copy(source, taken)
        assert contents(taken) == before


def test_an_empty_older_or_forked_source_is_refused(stores):
    source, target = stores
    with pytest.raises(InputError, match="no collection"):
        copy(source, target)
    commit(source)
    commit(target)
    with pytest.raises(InputError, match="different versions"):
        copy(source, target)
    commit(target)
    with pytest.raises(InputError, match="later than"):
        copy(source, target)


def test_the_command_moves_a_live_collection_to_a_bucket_and_back(site, in_bucket, s3, tmp_path):
    def move(source, target):
        done = CliRunner().invoke(cloud, ["copy", source, target, "--s3-endpoint", s3.endpoint])
        assert done.exit_code == 0, done.exception
        site.stop("cloud")
        site.cloud_settings = replace(site.cloud_settings, store=target, s3_endpoint=s3.endpoint)
        site.start()

    client = site.client()
    client.add("a.txt", b"error detection")
    move(str(site.store), in_bucket.url)
    client.add("b.txt", b"more error detection")
    move(in_bucket.url, f"{in_bucket.url}-2")
    move(f"{in_bucket.url}-2", str(tmp_path / "back"))
    assert found(client, "error detection") == ["a.txt", "b.txt"]
    assert site.upkeep("Check", full=True) == []
