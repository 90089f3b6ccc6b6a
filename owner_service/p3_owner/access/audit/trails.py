"""Which entries are about a folder, also while its documents had names outside it."""

import math
from collections import defaultdict
from typing import NamedTuple

from p3_common.text.name_forms import composed
from p3_owner.access.audit.log import Audit, Entry


class _Stay(NamedTuple):
    """The entries, by number, during which one file had a name."""

    name: str
    first: int
    last: float


class Trails:
    def __init__(self, audit: Audit, folder: str) -> None:
        bare = composed(folder).rstrip("/")
        self._prefixes = f"{bare}/", f"{bare.removeprefix('./')}/"
        self._stays: dict[str, list[_Stay]] = defaultdict(list)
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
        return any(self._is_within(n) or self._was_elsewhere(n, entry.number) for n in entry.names)

    def _end(self, name: str, earlier: list[_Stay], first: int, last: float) -> None:
        stays = [*earlier, _Stay(name, first, last)]
        if any(self._is_within(stay.name) for stay in stays):
            for stay in stays:
                self._stays[stay.name].append(stay)

    def _is_within(self, name: str) -> bool:
        return composed(name).startswith(self._prefixes)

    def _was_elsewhere(self, name: str, number: int) -> bool:
        files = (name, *(name[:place] for place, sign in enumerate(name) if sign == "#"))
        stays = (stay for file in files for stay in self._stays.get(file, ()))
        return any(stay.first <= number <= stay.last for stay in stays)
