"""Document names."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable

from p3_common.errors import InputError, LimitError

MAX_NAME_BYTES = 4096
RECORD_SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".json", ".jsonl", ".ndjson"),
    *(".xlsx", ".xlsm", ".xltx", ".xls", ".ods"),
)

# A record file's original is kept in parts, under names that no user can give or list.
_HIDDEN = "\0"
DEPARTED = _HIDDEN
"""The file of all that remembers a move or a purge. These count as parts, and so are hidden too."""


def require_valid(name: str) -> None:
    if not name or _HIDDEN in name:
        raise InputError("A name cannot be empty or hold a NUL character. Choose another.")
    if len(name.encode()) > MAX_NAME_BYTES:
        raise LimitError(f"A name is over the limit of {MAX_NAME_BYTES} bytes. Shorten it.")


def distinct(names_or_folders: Iterable[str]) -> list[str]:
    """So that no folder is gone through once for each way to write it."""
    each = (name.rstrip("/") + "/" * name.endswith("/") for name in names_or_folders)
    return list(dict.fromkeys(each))


def may_hold_records(name: str) -> bool:
    return name.lower().endswith(RECORD_SUFFIXES)


def require_distinct(name: str, given: "NameSet") -> None:
    """Note one more input of a run. It may be neither an earlier one nor a record of one."""
    hosts = [name[:i] for i, sign in enumerate(name) if sign == "#" and may_hold_records(name[:i])]
    as_host = _HIDDEN + name
    if not given.add(name) or as_host in given or any(host in given for host in hosts):
        raise given_twice(name)
    for host in hosts:
        given.add(_HIDDEN + host)


def given_twice(name: str) -> InputError:
    return InputError(
        f"The name {name} clashes with another input or its records. Rename one, or use --prefix."
    )


def of_record(file: str, record_id: str) -> str:
    return f"{file}#{record_id}"


def of_part(file: str, digest: bytes, part: int, parts: int) -> str:
    """The digest lets two versions of a file coexist while one replaces the other."""
    return _HIDDEN.join(("", file, digest[:16].hex(), str(parts), f"{part:08}"))


def parts_prefix(file: str) -> str:
    return f"{_HIDDEN}{file}{_HIDDEN}"


def version_of_part(name: str) -> str:
    return name.rpartition(_HIDDEN)[0]


def digest_of_part(name: str) -> str:
    return name.split(_HIDDEN)[2]


def of_departure(*keys: str) -> str:
    return f"{DEPARTED}{_HIDDEN}{'/'.join(keys)}"


def keys_of_departure(name: str) -> list[str]:
    return name.removeprefix(of_departure()).split("/")


def moved(name: str, file: str, new_file: str) -> str:
    """The name of a file's document, record or part, once the file has another."""
    lead = _HIDDEN * is_part(name)
    return lead + new_file + name[len(lead + file) :]


def is_part(name: str) -> bool:
    return name.startswith(_HIDDEN)


def shown(name: str) -> str:
    """For a part, its file's name."""
    return name.split(_HIDDEN)[1] if is_part(name) else name


def whole_version(part_names: Iterable[str]) -> list[str]:
    """The parts, in order, of a version that has them all."""
    versions = defaultdict(list)
    for name in sorted(part_names):
        *_, digest, parts, _ = name.split(_HIDDEN)
        versions[digest, int(parts)].append(name)
    return next((names for (_, parts), names in versions.items() if len(names) == parts), [])


class NameSet:
    """A set that spills to disk, since one add may bring any number of names."""

    def __init__(self, in_memory: int = 50_000) -> None:
        self._room = in_memory
        self._first: set[str] = set()
        self._rest: sqlite3.Connection | None = None

    def add(self, name: str) -> bool:
        """Says whether the name is new."""
        if name in self._first:
            return False
        if len(self._first) < self._room:
            self._first.add(name)
            return True
        if self._rest is None:
            self._rest = sqlite3.connect("")
            self._rest.execute("CREATE TABLE names (name BLOB PRIMARY KEY) WITHOUT ROWID")
        added = self._rest.execute("INSERT OR IGNORE INTO names VALUES (?)", (name.encode(),))
        return added.rowcount == 1

    def __contains__(self, name: str) -> bool:
        if name in self._first or self._rest is None:
            return name in self._first
        found = self._rest.execute("SELECT 1 FROM names WHERE name = ?", (name.encode(),))
        return found.fetchone() is not None

    def close(self) -> None:
        if self._rest:
            self._rest.close()
