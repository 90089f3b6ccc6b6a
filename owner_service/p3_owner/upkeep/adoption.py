"""Takes documents back from segments that no manifest names. The keys are all that it needs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from p3_common.errors import IntegrityError, UnavailableError
from p3_owner.building.builder import Builder
from p3_owner.collection import names
from p3_owner.collection.drafts import Draft
from p3_owner.collection.progress import Progress
from p3_owner.collection.segments import salvage
from p3_owner.collection.versions.rows import SUPERSEDED, About, Discarding, Version
from p3_owner.collection.writing.changes import Change
from p3_owner.parts import Parts


class Adoption:
    def __init__(
        self, parts: Parts, builder: Builder, user: str, lost: Sequence[Version], progress: Progress
    ) -> None:
        """`lost` has the damaged documents, which an intact copy may replace."""
        self._parts = parts
        self._collection = parts.collection
        self._versions = parts.collection.versions
        self._builder = builder
        self._user = user
        self._lost = {row.id for row in lost}
        self.names_are_lost = not all(row.about.digest for row in lost)
        self._progress = progress
        self._with_parts: set[str] = set()

    def run(self, strays: Mapping[bytes, int], spares: Mapping[bytes, int]) -> None:
        """Each is a segment's id and size. Spares can only make good what is lost."""
        for segment_id, size in (*strays.items(), *spares.items()):
            self._adopt(segment_id, size, is_stray=segment_id in strays)
        if outdated := [name for file in self._with_parts for name in self._outdated_parts(file)]:
            why = Discarding(self._collection.clock.stamp(), self._user, SUPERSEDED)
            self._collection.commit(Change(None, outdated, dict.fromkeys(outdated, why)))

    def _adopt(self, segment_id: bytes, size: int, *, is_stray: bool) -> None:
        what = f"Segment {segment_id.hex()}"
        found, unreadable = self._read(segment_id, size)
        if unreadable and is_stray:
            self._progress.problems.append(
                f"{what} is not part of the collection, and {'some' if found else 'all'} of it is "
                "damaged or under another key. It is kept. Put an intact copy in its place, or "
                "recover with the key backup of its time, or move the file out of the store."
            )
        retired = {segment_id} if is_stray and not unreadable else set()
        before = self._live_versions(found)
        drafts, trashing = self._choose(found, is_stray=is_stray)
        if not (drafts or retired):
            return
        progress = self._progress
        with (
            self._builder.room_for(sum(draft.weight for draft in drafts)),
            self._builder.building(drafts, lambda _: progress.reach(progress.done)) as new,
            self._collection.writing() as writing,
        ):
            if self._live_versions(found) != before:
                raise UnavailableError(
                    f"{what} has documents that were changed during the repair. Run it again."
                )
            writing.commit(Change(new, trashing=trashing, retired=retired))
        visible = [draft for draft in drafts if not names.is_part(draft.about.name)]
        trashed = sum(draft.trashed is not None for draft in visible)
        self._progress.notices.append(
            f"{what} was adopted. Documents brought back: {len(visible) - trashed:,}. "
            f"Earlier versions now in the trash: {trashed + len(trashing):,}."
        )

    def _live_versions(self, found: list[tuple[About, bytes, bool]]) -> list[object]:
        rows = (self._versions.find(about.name) for about, _, _ in found)
        return [row and (row.about.digest, row.about.added) for row in rows]

    def _read(self, segment_id: bytes, size: int) -> tuple[list[tuple[About, bytes, bool]], bool]:
        """Each intact document and whether it was in the trash, and whether any is not intact."""
        cloud, keyring = self._parts.cloud, self._parts.keys.keyring
        try:
            if not (entry := salvage.entry_of(cloud, keyring, segment_id, size)):
                return [], True
            remains = salvage.Remains(cloud, keyring, entry)
        except IntegrityError:
            return [], True
        found = []
        for number in range(entry.documents):
            if (content := remains.content(number)) is not None and (
                about := remains.about(number)
            ):
                card = remains.card(number)
                found.append((about, content[: about.content_size], bool(card and card.carried)))
        return found, len(found) < entry.documents

    def _choose(
        self, found: list[tuple[About, bytes, bool]], *, is_stray: bool
    ) -> tuple[list[Draft], dict[str, Discarding]]:
        """Of two versions the later one is live. Without stamps, that is taken to be the stray."""
        clock = self._collection.clock
        clock.witness(max((about.added for about, _, _ in found), default=0))
        stamps = {added: clock.stamp() for added in sorted({about.added for about, _, _ in found})}
        displacing = Discarding(clock.stamp(), self._user, SUPERSEDED)
        drafts: dict[object, Draft] = {}
        trashing = {}
        # Latest first, so that of several versions here only that one can become live.
        for about, content, carried in sorted(found, key=lambda each: (-each[0].added, each[2])):
            live = self._versions.find(about.name)
            trashed = self._versions.trash.versions(about.name)
            if live and live.about.is_same(about):
                is_live = live.id in self._lost or (is_stray and about.added > live.about.added)
                if not is_live:
                    continue
                about = about._replace(
                    added=max(about.added, live.about.added), arrived=live.arrival
                )
            elif any(
                row.about.is_same(about) and row.about.added >= about.added
                for row in trashed
                if row.id not in self._lost
            ):
                continue
            else:
                later = any(row.about.added > about.added for row in filter(None, [live, *trashed]))
                is_live = is_stray and not (carried or later)
            if is_live and about.name not in drafts:
                drafts[about.name] = Draft.stored(about, content)
                if live and not live.about.is_same(about):
                    trashing[about.name] = displacing
                if names.is_part(about.name):
                    self._with_parts.add(about.file)
            elif is_stray or self._may_be_wanted(about):
                why = displacing._replace(stamp=stamps[about.added])
                drafts[about.name, about.added] = Draft.stored(about, content, trashed=why)
        return list(drafts.values()), trashing

    def _may_be_wanted(self, about: About) -> bool:
        """A spare version was given up on purpose, unless one that stood for it is lost."""
        rows = [self._versions.find(about.name), *self._versions.trash.versions(about.name)]
        return self.names_are_lost or any(row and row.id in self._lost for row in rows)

    def _outdated_parts(self, file: str) -> list[str]:
        """Of several originals of one record file, the latest stays."""
        by_version = defaultdict(list)
        for row in filter(None, map(self._versions.find, self._versions.parts(file))):
            by_version[names.version_of_part(row.about.name)].append(row.about)
        versions = sorted(by_version.values(), key=lambda parts: max(part.added for part in parts))
        return [part.name for parts in versions[:-1] for part in parts]
