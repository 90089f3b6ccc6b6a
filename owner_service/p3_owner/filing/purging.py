"""Erases some documents for good, and rebuilds the segments that held them in any version."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np

from p3_common.errors import IntegrityError, NotFoundError, StaleError, UnavailableError
from p3_common.rpc.callers import Caller
from p3_common.wire import filing_pb2 as wire
from p3_owner.collection import names
from p3_owner.collection.progress import Progress
from p3_owner.collection.segments import readback
from p3_owner.collection.snapshots.segment import Segment
from p3_owner.collection.versions.rows import About, Version
from p3_owner.filing import traces
from p3_owner.intake.departures import NO_CONTENT, Departure, Departures
from p3_owner.intake.options import Intake
from p3_owner.intake.updates import Update
from p3_owner.upkeep.merging import Merger


class Purging:
    def __init__(
        self, intake: Intake, merger: Merger, caller: Caller, request: wire.PurgeRequest
    ) -> None:
        intake.collection.settle()
        intake.collection.mend()
        self._intake, self._merger, self._caller = intake, merger, caller
        self._collection, self._versions = intake.collection, intake.collection.versions
        self._departures = Departures(intake)
        self._recursive = request.recursive
        self._asked = names.distinct(request.names)
        for name in self._asked:
            names.require_valid(name)
        self.progress = Progress()
        self.totals = wire.PurgeResponse()

    def plan(self) -> list[str]:
        return sorted({v.about.name for v in self._count(self._checked())})

    def run(self) -> None:
        """One unknown name refuses them all. Each step can be taken again after a kill."""
        self._drop({v.about.file for doomed in self._checked().values() for v in doomed})
        former = self._departures.leading_to(map(self._purge_key, self._asked))
        self._rebuild(former)
        self.totals.remaining.extend(traces.remaining(self._intake, self._asked, former))

    def _checked(self) -> dict[str, list[Version]]:
        doomed = {name: self._versions_of(name) for name in self._asked}
        for name in (name for name, found in doomed.items() if not found):
            was_purged = self._departures.leading_to([self._purge_key(name)])
            dead = chain.from_iterable(
                map(self._dead, self._collection.snapshot().segments.values())
            )
            if not (was_purged or any(each and self._covers(name, each) for each in dead)):
                is_folder = self._versions.all_under(name.rstrip("/") + "/")
                advice = "It is a folder: use `p3 purge -r`" if is_folder else "Check it"
                raise NotFoundError(
                    f"No document has the name {name}, so nothing was purged. {advice}."
                )
        return doomed

    def _versions_of(self, name: str) -> list[Version]:
        """Live or in the trash."""
        found = self._versions.all_in_file(name)
        if self._recursive:
            found += self._versions.all_under(name.rstrip("/") + "/")
        records = [v for v in self._versions.named([name]) if v.about.file != name]
        for file in {v.about.file for v in records if not v.about.append_key}:
            found += self._holding([v for v in records if v.about.file == file])
        return found + records

    def _holding(self, record: Sequence[Version]) -> list[Version]:
        """Its file's originals, and the record's earlier versions under other numbers."""
        versions = self._versions.all_in_file(record[0].about.file)
        sizes, keys = {v.about.size for v in record}, set(self._keys(record).values())
        is_live = not all(v.why.stamp for v in record)
        originals = [v for v in versions if _is_original(v.about) and (is_live or v.why.stamp)]
        alike = [v for v in versions if v.why.stamp and v.about.size in sizes]
        same = {each for each, key in self._keys(alike).items() if key in keys - {NO_CONTENT}}
        return originals + [v for v in alike if v.id in same]

    def _keys(self, found: Sequence[Version]) -> dict[int, str]:
        """Of their contents, by id. A damaged document can be purged too."""
        key_of = self._departures.content_key
        keys = {v.id: key_of(v.about, None) for v in found}
        wanted = deque(sorted((v for v in found if keys[v.id] == NO_CONTENT), key=lambda v: v.id))
        while wanted:
            try:
                for about, content in self._collection.contents(list(wanted)):
                    keys[wanted.popleft().id] = key_of(about, content)
            except (IntegrityError, StaleError):
                wanted.popleft()
        return keys

    def _count(self, doomed: dict[str, list[Version]]) -> list[Version]:
        distinct = {v.id: v for found in doomed.values() for v in found}.values()
        visible = [v for v in distinct if not names.is_part(v.about.name)]
        self.totals.trashed = sum(bool(v.why.stamp) for v in visible)
        self.totals.documents = len(visible) - self.totals.trashed
        return visible

    def _drop(self, files: set[str]) -> None:
        writer, departures = self._intake.writer, self._departures
        update = Update(self._caller.name, "purge", list(files), self._asked)
        with writer.updating(update):
            doomed = {name: self._versions_of(name) for name in self._asked}
            if any(v.about.file not in files for found in doomed.values() for v in found):
                raise UnavailableError(
                    "Files were added there meanwhile, and nothing was purged. Run it again."
                )
            self._count(doomed)
            remembered = set()
            for name, found in doomed.items():
                went = self._purge_key(name)
                keys = self._keys(found)
                for about, version, *_ in found:
                    is_whole = name == about.file or not name.startswith(f"{about.file}#")
                    if not is_whole and _is_original(about):
                        continue  # The file's other records are still wanted.
                    departure = Departure(departures.file_key(about.file), keys[version], went)
                    if departure not in remembered:
                        remembered.add(departure)
                        writer.put(update, departures.draft(departure, update, about.append_key))
                if not found:  # Only dead copies are left, and a repeat must still know the name.
                    departure = Departure(departures.file_key(name), NO_CONTENT, went)
                    writer.put(update, departures.draft(departure, update))
            update.dropped = [v for found in doomed.values() for v in found]
            batch = writer.finish(update)
        writer.wait(batch)

    def _rebuild(self, former: set[str]) -> None:
        def is_trace(about: About | None) -> bool:
            if about is None or self._departures.file_key(about.file) in former:
                return True
            return any(self._covers(name, about) for name in self._asked)

        with self._merger.claiming_all() as entries:
            segments = self._collection.snapshot().segments
            held = (segments[entry.id] for entry in entries if entry.id in segments)
            groups = [[each.entry] for each in held if any(map(is_trace, self._dead(each)))]
            self._merger.rebuild(groups, self.progress)
            self.totals.segments = len(groups)
            if not self._collection.collector.erase():
                self.totals.remaining.append(traces.STILL_READ)

    def _dead(self, segment: Segment) -> Iterator[About | None]:
        """What it still stores of versions that are gone. None stands for unreadable cards."""
        if numbers := np.flatnonzero(~segment.kept).tolist():
            source = self._intake.cloud, self._intake.keys.keyring, segment.entry
            with suppress(IntegrityError, NotFoundError):
                yield from (row.about for row in readback.rows(*source, numbers))
                return
            yield None

    def _covers(self, asked: str, about: About) -> bool:
        is_under = self._recursive and about.file.startswith(asked.rstrip("/") + "/")
        return is_under or asked in (about.name, about.file)

    def _purge_key(self, asked: str) -> str:
        return self._departures.purge_key(asked.rstrip("/"))


def _is_original(about: About) -> bool:
    return names.is_part(about.name) or about.name == about.file
