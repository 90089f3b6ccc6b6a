"""Which entries are about a folder or a document, also while it had other names."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from p3_common.text.name_forms import composed
from p3_owner.access.audit.log import Audit, Entry


class _Stay(NamedTuple):
    """The entries, by number, during which one file had a name."""

    name: str
    first: int
    last: float


def in_folder(folder: str) -> Callable[[str], bool]:
    bare = composed(folder).rstrip("/")
    prefixes = f"{bare}/", f"{bare.removeprefix('./')}/"
    return lambda name: composed(name).startswith(prefixes)


def of_document(wanted: str) -> Callable[[str], bool]:
    """Reading a record file reads its records, and the other way round."""
    return lambda name: f"{name}#".startswith(f"{wanted}#") or wanted.startswith(f"{name}#")


class Trails:
    def __init__(self, audit: Audit, is_wanted: Callable[[str], bool]) -> None:
        self._is_wanted = is_wanted
        self._stays: dict[str, list[tuple[_Stay, str]]] = defaultdict(list)
        """By a file's name: when it had that name, and a wanted name that it has also had."""
        since: dict[str, int] = {}
        moved: dict[str, list[_Stay]] = {}
        for entry in audit.entries(0, "action = 'move'"):
            if len(entry.names) == 2:
                old, new = entry.names
                earlier = [*moved.pop(old, ()), _Stay(old, since.get(old, 0), entry.number)]
                self._end(new, moved.pop(new, []), since.get(new, 0), entry.number)
                moved[new], since[old], since[new] = earlier, entry.number, entry.number
        for name, earlier in moved.items():
            self._end(name, earlier, since[name], math.inf)

    def has(self, entry: Entry) -> bool:
        return any(self._is_wanted(n) or self._was_elsewhere(n, entry.number) for n in entry.names)

    def _end(self, name: str, earlier: list[_Stay], first: int, last: float) -> None:
        stays = [*earlier, _Stay(name, first, last)]
        if wanted := next((stay.name for stay in stays if self._is_wanted(stay.name)), None):
            for stay in stays:
                self._stays[stay.name].append((stay, wanted))

    def _was_elsewhere(self, name: str, number: int) -> bool:
        files = (name, *(name[:place] for place, sign in enumerate(name) if sign == "#"))
        return any(
            stay.first <= number <= stay.last and self._is_wanted(wanted + name.removeprefix(file))
            for file in files
            for stay, wanted in self._stays.get(file, ())
        )
