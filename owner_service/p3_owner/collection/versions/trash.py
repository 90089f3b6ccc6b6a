"""Finds removed and replaced versions that can still come back."""

from collections.abc import Iterator
from functools import partial

from p3_owner.collection.versions.reading import PAGE, TRASHED_ONES, Reading
from p3_owner.collection.versions.rows import Discarding, Version, after


class Trash:
    """What has left the trash for good is in no snapshot's trash, however old that is."""

    def __init__(self, reading: Reading) -> None:
        self._rows = reading.rows
        self._select = partial(reading.select, TRASHED_ONES)

    def versions(self, name: str) -> list[Version]:
        """Latest first."""
        return self._select("name = ? ORDER BY stamp DESC", name.encode())

    def change(self, file: str, stamp: int = 0) -> list[Version]:
        """What one change to a file moved here: by default, the latest."""
        latest = f"SELECT max(stamp) FROM {TRASHED_ONES} AND file = ?3"
        which = f"file = ?3 AND stamp = coalesce(nullif(?4, 0), ({latest}))"
        return sorted(self._select(which, file.encode(), stamp), key=lambda v: v.about.name)

    def last_changes(self, prefix: str) -> list[tuple[str, Discarding]]:
        """Each file that starts so, and the latest change that moved any of it here."""
        query = f"""SELECT file, max(stamp), user, cause, time FROM {TRASHED_ONES}
            AND file >= ? AND file < ? GROUP BY file ORDER BY file"""
        found = self._rows(query, prefix.encode(), after(prefix))
        return [(file.decode(), Discarding(*why)) for file, *why in found]

    def listed(self, prefix: str) -> Iterator[Version]:
        """By name, and then oldest first. Parts are left out."""
        where = f"(name, stamp) > (?, ?) AND name < ? ORDER BY name, stamp LIMIT {PAGE}"
        past = (prefix.encode() or b"\x01", -1)
        while page := self._select(where, *past, after(prefix)):
            yield from page
            past = (page[-1].about.name.encode(), page[-1].why.stamp)
