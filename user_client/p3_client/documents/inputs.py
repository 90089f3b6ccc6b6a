"""Finds the files that `p3 add` was pointed at, and names them."""

import os
import stat
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from p3_client.connection import home
from p3_common.errors import InputError

_CLUTTER = frozenset({"thumbs.db", "ehthumbs.db", "desktop.ini"})


@dataclass(frozen=True)
class Input:
    name: str
    path: Path | None
    """None for standard input."""
    size: int | None
    """None for a stream, which can be read only once."""


@dataclass
class Inputs:
    hidden: bool
    excludes: Callable[[str], bool] = lambda path: False
    """Takes a path within the folder that was given. A folder's ends in a slash."""
    files: dict[str, Input] = field(default_factory=dict)
    folders: list[str] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    """Names that exist but are not added, and so must not be pruned either."""
    hidden_count: int = 0
    excluded_count: int = 0
    notices: list[tuple[str, str]] = field(default_factory=list)
    failures: list[tuple[str, str]] = field(default_factory=list)

    @classmethod
    def find(
        cls,
        paths: Sequence[str],
        name: str | None,
        prefix: str,
        hidden: bool,
        exclude: Sequence[str] = (),
    ) -> "Inputs":
        if "-" in paths and not name:
            raise InputError("Standard input needs a name. Give it one with --name.")
        if name and "-" not in paths and (len(paths) > 1 or os.path.isdir(paths[0])):
            raise InputError("--name names one file, or standard input. For more, use --prefix.")
        inputs = cls(hidden, excluder(exclude))
        lead = prefix.rstrip("/") + "/" if prefix else ""
        for given in paths:
            if given == "-":
                inputs._add(Input(name_of(f"{lead}{name}"), None, None))
            else:
                inputs._add_argument(given, lead, None if "-" in paths else name)
        return inputs

    def _add_argument(self, given: str, lead: str, name: str | None) -> None:
        try:
            status = os.stat(given)
        except OSError as error:
            raise InputError(f"Cannot add {given}: {error.strerror}. Check the path.") from None
        path = Path(given)
        if _is_own(path):
            raise InputError(f"Cannot add {given}: it is part of p3search's own keys and data.")
        name = name_of(lead + (name or os.path.basename(os.path.abspath(given))))
        if stat.S_ISDIR(status.st_mode):
            self.folders.append(name + "/")
            self._walk(path, name, status)
        elif self.excludes(name_of(path.name)):
            self._exclude(name)
        else:
            self._add(Input(name, path, status.st_size if stat.S_ISREG(status.st_mode) else None))

    def _walk(self, root: Path, root_name: str, root_status: os.stat_result) -> None:
        waiting = [(root, root_name, frozenset({_identity(root_status)}))]
        while waiting:
            folder, folder_name, ancestors = waiting.pop()
            try:
                entries = sorted(os.listdir(folder))
            except OSError as error:
                self._pass_over(self.failures, folder_name, f"{error.strerror}.")
                continue
            for entry in entries:
                path, name = folder / entry, f"{folder_name}/{name_of(entry)}"
                within = name.removeprefix(f"{root_name}/")
                if self.excludes(f"{within}/" if os.path.isdir(path) else within):
                    self._exclude(name)
                    continue
                if (status := self._examine(path, name)) is None:
                    continue
                if _is_own(path):
                    self._pass_over(self.notices, name, "Skipped: it is p3search's own.")
                elif stat.S_ISREG(status.st_mode):
                    self._add(Input(name, path, status.st_size))
                elif not stat.S_ISDIR(status.st_mode):
                    self._pass_over(self.notices, name, "Skipped: it is not a regular file.")
                elif _identity(status) in ancestors:
                    self._pass_over(self.notices, name, "Skipped: it links back to its own folder.")
                else:
                    waiting.append((path, name, ancestors | {_identity(status)}))

    def _examine(self, path: Path, name: str) -> os.stat_result | None:
        if is_hidden(path.name) and not self.hidden:
            self.hidden_count += 1
            self.passed_over.append(name)
            return None
        try:
            return path.stat()
        except OSError as error:
            self._pass_over(self.failures, name, f"{error.strerror}.")
            return None

    def _exclude(self, name: str) -> None:
        self.excluded_count += 1
        self.passed_over.append(name)

    def _pass_over(self, remarks: list[tuple[str, str]], name: str, why: str) -> None:
        remarks.append((name, why))
        self.passed_over.append(name)

    def _add(self, found: Input) -> None:
        if earlier := self.files.get(found.name):
            raise InputError(
                f"{earlier.path or 'Standard input'} and {found.path or 'standard input'} would "
                f"both be named {found.name}. Add them separately, with --prefix."
            )
        self.files[found.name] = found


def is_hidden(base_name: str) -> bool:
    """Office's lock files and Windows' thumbnail caches count as hidden."""
    return base_name.startswith((".", "~$")) or base_name.lower() in _CLUTTER


def excluder(patterns: Sequence[str]) -> Callable[[str], bool]:
    if not patterns:
        return lambda path: False
    from pathspec import GitIgnoreSpec

    try:
        return GitIgnoreSpec.from_lines(patterns).match_file
    except ValueError:
        raise InputError(
            "An --exclude is not a valid pattern. Write it as in .gitignore."
        ) from None


def name_of(path: str) -> str:
    """Bytes that are not UTF-8 are spelled out as \\xNN."""
    return os.fsencode(path).decode(errors="backslashreplace")


def _is_own(path: Path) -> bool:
    """The local stack's keys must never become documents, which any reader could get."""
    real = os.path.realpath(path) + os.sep
    return real.startswith(_own_paths(home.folder()))


@cache
def _own_paths(folder: Path) -> tuple[str, ...]:
    own = ("owner", "cloud", "run", "watch", "admin.profile")
    return tuple(os.path.realpath(folder / name) + os.sep for name in own)


def _identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino
