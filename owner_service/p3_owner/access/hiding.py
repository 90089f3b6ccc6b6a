"""Patterns of folders that do not exist for a user, such as `patients/*/psychiatry`."""

import unicodedata
from collections.abc import Iterable
from fnmatch import fnmatchcase
from functools import lru_cache

from p3_common.errors import InputError

_MAX_BYTES = 1024
_ANY_DEPTH = "**"


def checked(patterns: Iterable[str]) -> list[str]:
    bare = {pattern.strip("/") for pattern in patterns}
    if any(not _parts(each) or "\0" in each or len(each.encode()) > _MAX_BYTES for each in bare):
        raise InputError(
            "--hide takes a pattern of folders, such as `patients/*/psychiatry`, of 1 to "
            f"{_MAX_BYTES:,} bytes."
        )
    return sorted(bare)


def hidden_folder(patterns: tuple[str, ...], file: str) -> str | None:
    """The outermost folder of this file that a pattern matches, with its last slash."""
    return _outermost(patterns, file[: file.rfind("/") + 1]) if patterns else None


@lru_cache(maxsize=4096)
def _outermost(patterns: tuple[str, ...], folder: str) -> str | None:
    awaited = set(map(_parts, patterns))
    end = 0
    for part in folder.split("/")[:-1]:
        end += len(part) + 1
        if part in ("", "."):
            continue
        name = _folded(part)
        deep = {rest for rest in awaited if rest[0] == _ANY_DEPTH}
        awaited = deep | {
            rest[1:]
            for rest in (awaited - deep) | {rest[1:] for rest in deep if rest[1:]}
            # Brackets are also common in the names of folders.
            if name == rest[0] or fnmatchcase(name, rest[0])
        }
        if () in awaited:
            return folder[:end]
    return None


@lru_cache(maxsize=4096)
def _parts(pattern: str) -> tuple[str, ...]:
    parts: list[str] = []
    for part in _folded(pattern).split("/"):
        if part not in ("", ".") and [*parts[-1:], part] != [_ANY_DEPTH] * 2:
            parts.append(part)
    # Whoever hides `notes/*` means the files in that folder too.
    while len(parts) > 1 and parts[-1] in ("*", _ANY_DEPTH):
        parts.pop()
    return ("*",) if parts == [_ANY_DEPTH] else tuple(parts)


def _folded(name: str) -> str:
    """A folder stays hidden whatever its case, and however its accents are encoded."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", name).casefold())
