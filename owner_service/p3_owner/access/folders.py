"""The part of the collection that a user may touch."""

from collections.abc import Iterable
from dataclasses import dataclass

from p3_common.errors import AccessError, InputError

_MAX_BYTES = 4095


@dataclass(frozen=True)
class Folders:
    prefixes: tuple[str, ...] = ("",)
    """Sorted, and none within another. Each ends in a slash, unless it is the whole collection."""

    @classmethod
    def of(cls, folders: Iterable[str]) -> "Folders":
        prefixes: list[str] = []
        for prefix in sorted(folder + "/" for folder in folders):
            if not (prefixes and prefix.startswith(prefixes[-1])):
                prefixes.append(prefix)
        return cls(tuple(prefixes)) if prefixes else cls()

    @property
    def restricted(self) -> bool:
        return self.prefixes != ("",)

    def holds(self, file: str) -> bool:
        """Ask of a document's file: a record's own name can hold any slash."""
        return file.startswith(self.prefixes)

    def require(self, file: str) -> None:
        if not self.holds(file):
            raise AccessError(
                "That name is outside this profile's folders. Choose one within them."
            )

    def within(self, prefix: str) -> list[str]:
        """The prefixes, in order, of the names that start with `prefix` and lie in the folders."""
        if self.holds(prefix):
            return [prefix]
        return [own for own in self.prefixes if own.startswith(prefix)]


def normalised(folders: Iterable[str]) -> list[str]:
    bare = {folder.rstrip("/") for folder in folders}
    if any(not folder or "\0" in folder or len(folder.encode()) > _MAX_BYTES for folder in bare):
        raise InputError(
            "A folder is the start of a name up to a slash, such as `ward`, and cannot be empty."
        )
    return sorted(bare)
