"""The part of the collection that a user may touch."""

from collections.abc import Iterable
from dataclasses import dataclass

from p3_common.errors import AccessError, InputError
from p3_owner.access import hiding

_MAX_BYTES = 4095


@dataclass(frozen=True)
class Folders:
    prefixes: tuple[str, ...] = ("",)
    """Sorted, and none within another. Each ends in a slash, unless it is the whole collection."""
    hidden: tuple[str, ...] = ()
    """Patterns of the folders within those that are left out."""
    read_only: tuple[str, ...] = ()
    written: tuple[str, ...] = ()
    """Of the prefixes in these two that a file has, the longest says whether it may be changed."""

    @classmethod
    def of(
        cls, folders: Iterable[str], read_only: Iterable[str] = (), hidden: Iterable[str] = ()
    ) -> "Folders":
        written, read = (tuple(f"{folder}/" for folder in each) for each in (folders, read_only))
        prefixes: list[str] = []
        for prefix in sorted((*written, *read)):
            if not (prefixes and prefix.startswith(prefixes[-1])):
                prefixes.append(prefix)
        return cls(tuple(prefixes) or ("",), tuple(hidden), read, written)

    @property
    def restricted(self) -> bool:
        return self.prefixes != ("",) or bool(self.hidden)

    def holds(self, file: str) -> bool:
        """Whether the user sees it. Ask of a document's file: a record's name can hold a slash."""
        return file.startswith(self.prefixes) and not self.hidden_folder(file)

    def hidden_folder(self, file: str) -> str | None:
        """The outermost one that holds this file, with its last slash."""
        return hiding.hidden_folder(self.hidden, file)

    def may_write(self, file: str) -> bool:
        def nearest(prefixes: tuple[str, ...]) -> int:
            return max((len(prefix) for prefix in prefixes if file.startswith(prefix)), default=0)

        read = nearest(self.read_only)
        return self.holds(file) and (not read or read < nearest(self.written))

    def require(self, file: str) -> None:
        """That the user may write it. The refusal does not depend on whether it exists."""
        if not self.holds(file):
            raise AccessError(
                "That name is outside this profile's folders. Choose one within them."
            )
        if not self.may_write(file):
            raise AccessError("This profile only reads that folder. Ask an admin to change it.")

    def within(self, prefix: str) -> list[str]:
        """The prefixes, in order, to look under for names that start so. Then ask `holds`."""
        if prefix.startswith(self.prefixes):
            return [prefix]
        return [own for own in self.prefixes if own.startswith(prefix)]


def normalised(folders: Iterable[str]) -> list[str]:
    bare = {folder.rstrip("/") for folder in folders}
    if any(not folder or "\0" in folder or len(folder.encode()) > _MAX_BYTES for folder in bare):
        raise InputError(
            "A folder is the start of a name up to a slash, such as `ward`, and cannot be empty."
        )
    return sorted(bare)
