"""Every statement that changes the table of versions. Only the writer runs them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from p3_owner.collection.versions.rows import (
    ABOUT_COLUMNS,
    COLUMNS,
    DAMAGED,
    GONE,
    KEPT,
    LIVE,
    TRASHED,
    About,
    Discarding,
    Fingerprint,
    Version,
)
from p3_owner.storage.database import Database, in_statements

_NEVER = 1 << 62
_INSERT = f"REPLACE INTO versions ({COLUMNS}, state, sequence, ended, dropped) VALUES "


@dataclass(repr=False)
class Delta:
    """What one commit does to the table."""

    added: list[Version] = field(default_factory=list)
    trashed: dict[int, Discarding] = field(default_factory=dict)
    dropped: set[int] = field(default_factory=set)
    mended: dict[int, About] = field(default_factory=dict)
    """Salvaged versions whose cards can be read again."""
    fingerprints: Mapping[str, Fingerprint] = field(default_factory=dict)


class Table:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._run = database.rows

    def apply(self, sequence: int, delta: Delta) -> None:
        """Within a transaction."""
        self.insert(sequence, delta.added)
        by_change: dict[Discarding, list[int]] = {}
        for version, why in delta.trashed.items():
            by_change.setdefault(why, []).append(version)
        ends = "ended = min(ended, ?1)"
        for why, ids in by_change.items():
            discards = "stamp = ?2, user = ?3, cause = ?4, time = ?5"
            self._update(ids, f"state = {TRASHED}, {ends}, {discards}", sequence, *why)
        self._update(delta.dropped, f"state = {GONE}, {ends}, dropped = min(dropped, ?1)", sequence)
        for version, about in delta.mended.items():
            given = ", ".join("?" * len(about))
            self._update([version], f"({ABOUT_COLUMNS}) = ({given}), flaws = 0", *about.values())
        for file, fingerprint in delta.fingerprints.items():
            self._run("REPLACE INTO files VALUES (?, ?, ?)", (file.encode(), *fingerprint[:2]))
            if fingerprint.how_read:
                self.note_read(file, fingerprint.how_read)

    def insert(self, sequence: int, versions: list[Version]) -> None:
        """Within a transaction. No snapshot sees them until one counts their ids as given."""

        def values(v: Version) -> tuple[object, ...]:
            state, ended = (LIVE, _NEVER) if v.why == KEPT else (TRASHED, sequence)
            return (*v.about.values(), v.id, v.flaws, *v.why, state, sequence, ended, _NEVER)

        for marks, own in in_statements(map(values, versions), _INSERT.count(",") + 1):
            self._run(_INSERT + marks, own)
        files = {version.about.file.encode() for version in versions if version.why == KEPT}
        for marks, own in in_statements(zip(files), 1):
            self._run(f"DELETE FROM files WHERE file IN (VALUES {marks})", own)

    def withdraw(self, last_version: int) -> None:
        """Delete the rows of a catching up that did not finish."""
        self._run("DELETE FROM versions WHERE id > ?", (last_version,))

    def erase(self, horizon: int) -> None:
        """Delete the rows that no snapshot from the horizon on can see."""
        self._run(f"DELETE FROM versions WHERE state = {GONE} AND dropped <= ?", (horizon,))

    def note_read(self, file: str, how: Mapping[str, object]) -> None:
        """The present reader gave the stored text. Cards learn that at their next merge."""
        self._run(
            f"""UPDATE versions SET reader = ?1, abilities = ?2, options = ?3
            WHERE file = ?4 AND +state = {LIVE} AND (reader, abilities, options) != (?1, ?2, ?3)""",
            (how["reader"], how["abilities"], how["options"], file.encode()),
        )

    def note_damage(self, damaged: Iterable[int], intact: Iterable[int]) -> None:
        """Adding a damaged one again will store it, though its content is unchanged."""
        with self._database.transaction():
            self._update(intact, f"flaws = flaws & ~{DAMAGED}")
            self._update(damaged, f"flaws = flaws | {DAMAGED}")

    def _update(self, ids: Iterable[int], assignments: str, *values: object) -> None:
        """A file that had one of these live is not stored as its fingerprint says any more."""
        for marks, own in in_statements(zip(sorted(ids)), 1):
            which = f"id IN (VALUES {marks})"
            files = f"SELECT file FROM versions WHERE {which} AND +state = {LIVE}"
            self._run(f"DELETE FROM files WHERE file IN ({files})", own)
            self._run(f"UPDATE versions SET {assignments} WHERE {which}", (*values, *own))
