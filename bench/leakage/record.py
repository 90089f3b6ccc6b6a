"""The real services in this process, with a record of all that each search opens to the cloud."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np

from p3_client import Client
from p3_cloud.search.running import Search
from p3_cloud.service import CloudService
from p3_cloud.settings import Settings as CloudSettings
from p3_common import schemes
from p3_common.evaluation import SegmentTask
from p3_common.formats.blob import BlobSlice
from p3_common.formats.segment import INDEX_OFFSET
from p3_common.identity.credentials import Profile
from p3_common.kernel import default_kernel
from p3_common.schemes.base import MasterKey, Work
from p3_common.schemes.hardened.layout import Integers, Numbers
from p3_common.schemes.hardened.lists import read_more
from p3_common.schemes.hardened.storage import Storage
from p3_common.schemes.hardened.trapdoor import ListKey, decode
from p3_common.system import files
from p3_common.text.terms import Phrase
from p3_owner import provisioning
from p3_owner.service import OwnerService
from p3_owner.settings import Settings as OwnerSettings


@dataclass(frozen=True)
class Opened:
    """What the keys of one piece show, over all segments."""

    keys: frozenset[ListKey]
    documents: Integers
    occurrences: int
    """0 where `more` stayed shut."""
    slots: int


Seen = dict[Phrase, list[Opened]]
"""For each exact phrase of a search, its pieces. The phrase is only for marking the guesses."""


class Recorder:
    def __init__(self, owner: OwnerService, cloud: CloudService, client: Client) -> None:
        self.client = client
        self._owner = owner
        self._cloud = cloud
        self._first_numbers: dict[bytes, int] = {}
        self._storages: dict[bytes, Storage] = {}
        self._lists: dict[ListKey, Numbers] = {}

    def add(self, paths: Sequence[Path]) -> Integers:
        """Stores the files, and gives the number by which the record calls each."""
        self.client.add_many((f"{n}.txt", path.read_bytes()) for n, path in enumerate(paths))
        first = 0
        for entry in self._owner.collection.snapshot().manifest.segments:
            self._first_numbers[entry.id], first = first, first + entry.documents
            whole = self._cloud.archive.segments.blob(entry.id)
            index = BlobSlice(whole, INDEX_OFFSET, entry.index_size)
            self._storages[entry.id] = Storage(default_kernel(), index, entry.index_root)
        snapshot = self._owner.collection.snapshot()
        found = (snapshot.versions.find(f"{n}.txt") for n in range(len(paths)))
        rows = snapshot.rows(list(filter(None, found)))
        return np.array([self._first_numbers[row.segment] + row.number for row in rows])

    def search(self, text: str, answer: bool, **options: Any) -> Seen:
        """Without `answer` the cloud is spared its pairings, which open no further list."""
        scheme, start = schemes.load("hardened"), self._cloud.searcher.start
        generate = scheme.trapdoor_gen
        meant: dict[bytes, Phrase] = {}
        tasks: list[SegmentTask] = []

        def trapdoor_gen(master: MasterKey, ids: Sequence[bytes], phrase: Phrase) -> list[bytes]:
            trapdoors = generate(master, ids, phrase)
            meant.update(dict.fromkeys(trapdoors, phrase))
            return trapdoors

        def received(search: Search) -> None:
            tasks.extend(search.tasks)
            if answer:
                start(search)
            else:
                for _ in search.tasks:
                    search.task_ended()

        with (
            patch.object(scheme, "trapdoor_gen", trapdoor_gen),
            patch.object(self._cloud.searcher, "start", received),
        ):
            hits = list(self.client.search(text, **options))
        if answer and not hits:
            raise SystemExit(f"The stored phrase {text!r} was not found.")
        sent = defaultdict(list)
        for task in tasks:
            for trapdoor in (t for phrase in task.any_of for clause in phrase for t in clause):
                pieces = [piece for run in decode(trapdoor) for piece in run.pieces]
                own = [self._opened(task.entry.id, each.once, each.more) for each in pieces]
                sent[meant[trapdoor]].append(own)
        return {phrase: list(map(_joined, zip(*own, strict=True))) for phrase, own in sent.items()}

    def _opened(self, segment: bytes, once: ListKey, more: ListKey | None) -> Opened:
        first = self._entries(segment, once)
        entries = np.vstack((first, self._entries(segment, more))) if more else first
        documents = first[:, 0].astype(np.int64) + self._first_numbers[segment]
        return Opened(frozenset([once]), documents, len(entries) * bool(more), entries[:, 1:].size)

    def _entries(self, segment: bytes, key: ListKey) -> Numbers:
        """By Query's own reader, but to the list's end, since a curious cloud would not stop."""
        if key not in self._lists:
            storage = self._storages[segment]
            windows = read_more(storage, [key], np.ones(storage.layout.documents, np.bool_), Work())
            self._lists[key] = np.vstack([entries[key] for _, entries in windows])
        return self._lists[key]


def _joined(parts: Sequence[Opened]) -> Opened:
    return Opened(
        frozenset(key for part in parts for key in part.keys),
        np.concatenate([part.documents for part in parts]),
        sum(part.occurrences for part in parts),
        sum(part.slots for part in parts),
    )


@contextmanager
def recording() -> Iterator[Recorder]:
    with ExitStack() as stack:
        home = Path(stack.enter_context(TemporaryDirectory(prefix="p3-leakage-")))
        for_cloud = CloudSettings(cloud_data=home / "cloud", cloud_listen="127.0.0.1:0")
        profile = home / "admin.profile"
        for_owner = OwnerSettings(
            owner_data=home / "owner",
            owner_listen="127.0.0.1:0",
            write_bundle=for_cloud.bundle_path,
            write_profile=profile,
            merge_after=0,
        )
        files.make_private_folder(for_owner.owner_data)
        keyring = provisioning.open_keys(for_owner, None).keyring
        provisioning.keep_bundle(keyring, for_owner, for_cloud.bundle_path)
        cloud = stack.enter_context(closing(CloudService(for_cloud)))
        owner = OwnerService(replace(for_owner, cloud=(cloud.address,)))
        stack.callback(owner.close)
        profile.write_bytes(replace(Profile.read(profile), owner=owner.address).encode())
        yield Recorder(owner, cloud, stack.enter_context(Client.open(profile)))
