"""Finds the files that `p3 add` was pointed at, and names them."""

import ntpath
import os
import re
import stat
from collections.abc import Callable, Container, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from p3_client.connection import home
from p3_client.documents import clutter
from p3_client.documents.clutter import Clutter
from p3_common.errors import InputError

ALONE = -1
"""The origin of a file that comes with no folder, and that no prune takes."""


@dataclass(frozen=True)
class Input:
    name: str
    path: Path | None
    """None for standard input."""
    size: int | None
    """None for a stream, which can be read only once."""
    origin: int = ALONE
    """How many leading parts of its name are the folder that it comes with."""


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
    skipped: list[tuple[str, str]] = field(default_factory=list)
    """A folder that was given and a kind of clutter in it, once however much there is."""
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
        name = name_of(lead + (name or _base_name(given)))
        if stat.S_ISDIR(status.st_mode):
            self.folders.append(name + "/")
            self._walk(path, name, status)
        elif self.excludes(name_of(path.name)):
            self._exclude(name)
        else:
            self._add(Input(name, path, status.st_size if stat.S_ISREG(status.st_mode) else None))

    def _walk(self, root: Path, root_name: str, root_status: os.stat_result) -> None:
        waiting = [(root, root_name, _identities(root, root_status))]
        while waiting:
            folder, folder_name, ancestors = waiting.pop()
            try:
                entries = set(os.listdir(folder))
            except OSError as error:
                self._pass_over(self.failures, folder_name, f"{error.strerror}.")
                continue
            for entry in sorted(entries):
                path, name = folder / entry, f"{folder_name}/{name_of(entry)}"
                within = name.removeprefix(f"{root_name}/")
                if self.excludes(f"{within}/" if os.path.isdir(path) else within):
                    self._exclude(name)
                    continue
                if (status := self._examine(path, name, entries, root_name)) is None:
                    continue
                if _is_own(path):
                    self._pass_over(self.notices, name, "Skipped: it is p3search's own.")
                elif stat.S_ISREG(status.st_mode):
                    self._add(Input(name, path, status.st_size, root_name.count("/") + 1))
                elif not stat.S_ISDIR(status.st_mode):
                    self._pass_over(self.notices, name, "Skipped: it is not a regular file.")
                elif (identities := _identities(path, status)) & ancestors:
                    self._pass_over(self.notices, name, "Skipped: it links back to its own folder.")
                else:
                    waiting.append((path, name, ancestors | identities))

    def _examine(
        self, path: Path, name: str, neighbours: Container[str], root_name: str
    ) -> os.stat_result | None:
        if not self.hidden and (kind := clutter.kind_of(path.name, neighbours)):
            self._skip(name, kind, root_name)
            return None
        try:
            status = path.stat()
        except OSError as error:
            self._pass_over(self.failures, name, f"{error.strerror}.")
            return None
        if not self.hidden and clutter.is_placeholder(path.name, status.st_size, neighbours):
            self._skip(name, Clutter.UNFINISHED, root_name)
            return None
        return status

    def _skip(self, name: str, kind: Clutter, root_name: str) -> None:
        self.hidden_count += 1
        self.passed_over.append(name)
        remark = root_name, f"Skipped {kind.value}. --hidden adds them."
        if kind is not Clutter.HIDDEN and remark not in self.skipped:
            self.skipped.append(remark)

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


def _base_name(given: str) -> str:
    """The root of a Windows share or drive has none, and is named as `nas/scans` or `D`."""
    path = os.path.abspath(given)
    drive = re.sub(r"^\\\\[?.]\\(UNC\\)?", "", ntpath.splitdrive(path)[0], flags=re.IGNORECASE)
    if drive.endswith(":"):
        drive = drive[:-1].upper()
    return os.path.basename(path) or drive.strip("\\").replace("\\", "/")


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


def _identities(folder: Path, status: os.stat_result) -> frozenset[Hashable]:
    """A link that a file server follows shows only in the inode, which a share may not fill in.

    It may also give one inode to several folders, so their times must agree too.
    """
    by_inode = status.st_dev, status.st_ino, status.st_mtime_ns, status.st_ctime_ns
    return frozenset([os.path.realpath(folder), *([by_inode] if status.st_ino else [])])
