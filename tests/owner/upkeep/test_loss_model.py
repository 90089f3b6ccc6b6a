"""Random histories, then any mix of lost and rolled-back catalog, manifests and segments.

LOSS_RUNS sets the number of histories for each mix; the seeds are fixed.
"""

import itertools
import os
import random
import shutil
from contextlib import suppress

import pytest

from p3_client import IntegrityError, P3Error
from p3_owner.collection.progress import Progress
from tests.stack import by_cloud

pytestmark = pytest.mark.slow

FATES = ("kept", "rolled back", "lost")
MIXES = list(itertools.product(FATES, repeat=3))
RUNS = int(os.environ.get("LOSS_RUNS", 0))
# Each pair of fates of any two parts is among these nine.
QUICK = [(FATES[a], FATES[b], FATES[(a + b + 1) % 3]) for a in range(3) for b in range(3)]
CASES = (
    list(itertools.product(MIXES, range(RUNS))) if RUNS else list(zip(QUICK, range(9), strict=True))
)


class History:
    def __init__(self, site, chooser):
        self.site, self.client, self.chooser = site, site.client(), chooser
        self.live, self.trash, self.count = {}, {}, 0
        self.held = {}
        """For each segment file, the contents that it holds."""

    def step(self):
        steps = [self.add] * 4 + [self.remove, self.restore, self.merge, self.merge, self.rotate]
        self.chooser.choice(steps)()
        for entry in self.site.owner.collection.snapshot().manifest.segments:
            rows = self.site.rows_in(entry.id).values()
            self.held.setdefault(entry.id.hex(), {(row.about.name, row.about.size) for row in rows})
        if self.chooser.random() < 0.3:
            self.site.collect()

    def add(self):
        files = {}
        for name in self.chooser.sample("abcd", 2):
            self.count += 1  # Its size tells a version from all others.
            files[name] = b"text " + b"x" * self.count
            self.put(name, files[name])
        self.client.add_many(files.items())

    def put(self, name, content):
        if name in self.live:
            self.trash.setdefault(name, []).append(self.live.pop(name))
        if content:
            self.live[name] = content

    def remove(self):
        if self.live:
            self.put(name := self.chooser.choice(sorted(self.live)), None)
            self.client.remove(name)

    def restore(self):
        if names := sorted(name for name, versions in self.trash.items() if versions):
            self.put(name := self.chooser.choice(names), self.trash[name].pop())
            self.client.restore(name)

    def merge(self):
        self.site.owner.merger.merge_once(2, Progress())

    def rotate(self):
        assert self.site.upkeep("Rotate") == []

    def epochs(self):
        return {
            e.id.hex(): e.epoch for e in self.site.owner.collection.snapshot().manifest.segments
        }

    def wanted(self):
        trashed = ((name, c) for name, versions in self.trash.items() for c in versions)
        return {*self.live.items(), *trashed}


def searched(client):
    return {hit.name: hit.read() for hit in by_cloud(client).search("text")}


def follow_the_advice(site, keys):
    """What an admin does, going only by the messages. Gives all that they were told."""
    told = []
    for accepted in (
        {},
        {"accept_rollback": True},
        {"accept_rollback": True, "accept_damage": True},
    ):
        try:
            site.recover(keys, **accepted) if accepted else site.start()
            with suppress(IntegrityError):
                told += site.status().warnings
            told += site.upkeep("Check")
            problems = site.upkeep("Check", repair=True)
        except P3Error as error:
            problems = [f"recover: {error}"]
        told += problems
        if not any(
            "recover" in problem and "key backup of its time" not in problem for problem in problems
        ):
            return told
    assert "before a rotation" in told[-1], told
    return None


def obtainable(client):
    got = set()
    for name in list(client.names()):
        with suppress(IntegrityError):
            got.add((name, client.get(name)))
    for each in list(client.trash()):
        with suppress(IntegrityError):
            client.restore(each.name, version=each.version)
            got.add((each.name, client.get(each.name)))
    return got


@pytest.mark.parametrize(("fates", "seed"), CASES, ids=str)
def test_each_document_whose_bytes_survive_comes_back(site, tmp_path, fates, seed):
    chooser = random.Random(f"{fates} {seed}")
    history, epochs = History(site, chooser), {}
    for number in range(9):
        if number == 4:
            site.stop("owner")
            shutil.copytree(site.home, tmp_path / "earlier")
            site.start()
        history.step()
        epochs |= history.epochs()
    assert searched(history.client) == history.live
    assert len(list(history.client.trash())) == sum(map(len, history.trash.values()))
    keys, epoch = site.export_keys(), site.owner.keys.keyring.epoch
    last = set(history.epochs()) - {p.name for p in (tmp_path / "earlier").glob("cloud/store/*/*")}
    site.stop()

    parts = ("owner/catalog.db", "cloud/store/manifests/*", "cloud/store/segments/*")
    for pattern, fate in zip(parts, fates, strict=True):
        partly = fate == "lost" and "*" in pattern and chooser.random() < 0.6
        # Segments have random names, so only their age gives the same order in each run.
        by_age = sorted(site.home.glob(pattern), key=lambda path: path.stat().st_mtime_ns)
        for path in by_age if fate != "kept" else ():
            if not partly or chooser.random() < 0.5:
                path.unlink()
        for path in (tmp_path / "earlier").glob(pattern) if fate == "rolled back" else ():
            shutil.copy(path, site.home / path.relative_to(tmp_path / "earlier"))
    # A segment from before a rotation is under a key that is gone for good.
    surviving = {s for s in site.segment_files() if epochs.get(s) == epoch}
    sizes = {held for segment in surviving for held in history.held[segment]}
    must = {(name, c) for name, c in history.wanted() if (name, len(c)) in sizes}

    if (told := follow_the_advice(site, keys)) is None:
        assert not surviving, "it gave up, though these keys open a segment"
        return
    told = [each for each in told if "audit log" not in each]
    client = site.client()
    with suppress(IntegrityError):
        site.collect()
        found = searched(client)
        # A loss can go untold only if it leaves no trace in any of the three parts.
        untraceable = "kept" not in fates and not surviving & last
        assert told or untraceable or history.live.items() <= found.items()
    assert must <= obtainable(client), told
