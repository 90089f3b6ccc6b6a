"""Which updates could write the same name, in the order of their arrival."""

from collections.abc import Iterable, Iterator

from p3_owner.intake.updates import Update

_Index = dict[str, dict[Update, None]]


class Line:
    """The claim of a file covers its name and those of its records, which go on after a `#`."""

    def __init__(self) -> None:
        self._by_file: _Index = {}
        self._by_host: _Index = {}

    def overlapping(self, files: Iterable[str]) -> list[Update]:
        found: dict[Update, None] = {}
        for file in files:
            found |= self._by_host.get(file, {})
            for name in (file, *_hosts(file)):
                found |= self._by_file.get(name, {})
        return list(found)

    def join(self, update: Update) -> list[Update]:
        """Gives those that are ahead of it."""
        ahead = self.overlapping(update.files)
        for index, name in self._places(update):
            index.setdefault(name, {})[update] = None
        return ahead

    def leave(self, update: Update) -> None:
        for index, name in self._places(update):
            index.get(name, {}).pop(update, None)
            if not index.get(name):
                index.pop(name, None)

    def _places(self, update: Update) -> Iterator[tuple[_Index, str]]:
        for file in update.files:
            yield self._by_file, file
            yield from ((self._by_host, host) for host in _hosts(file))


def _hosts(name: str) -> Iterator[str]:
    """The files of which this could be a record."""
    while "#" in name:
        yield (name := name.rpartition("#")[0])
