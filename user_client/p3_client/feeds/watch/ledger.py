"""The cursors of a folder's logs, as the watcher's state keeps them."""

from collections.abc import Container, Iterator
from dataclasses import asdict, replace

from p3_client.feeds.watch.cursors import Cursor
from p3_client.feeds.watch.state import State

_RETIRED_KEPT = 64
_RETIRED_WITH_RECENT_LINES = 4


class Ledger:
    """One cursor for each log file, and the last few of files that went or were written over."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.by_name = {n: Cursor.load(c, retired=False) for n, c in state.load("log").items()}
        self._retired = {
            stream: [Cursor.load(c, retired=True) for c in cursors]
            for stream, cursors in state.load("retired").items()
        }

    @property
    def is_empty(self) -> bool:
        return not (self.by_name or self._retired)

    def has_stream(self, stream: str) -> bool:
        return stream in self.by_name or stream in self._retired

    def starting_with(self, first_line: str, *, unsplit: bool) -> Iterator[tuple[str, Cursor]]:
        """Each with its file's name, unless it is retired. `unsplit` adds all of version 1."""
        retired = (("", cursor) for cursors in self._retired.values() for cursor in cursors)
        for name, cursor in (*self.by_name.items(), *retired):
            if cursor.first_line == first_line or (unsplit and cursor.unsplit is not None):
                yield name, cursor

    def set(self, name: str, cursor: Cursor) -> None:
        self._state.save("log", {name: asdict(cursor)})
        self.by_name[name] = cursor

    def forget(self, name: str) -> None:
        self._state.save("log", {}, [name])
        self.by_name.pop(name, None)

    def retire(self, name: str) -> None:
        self._keep(self.by_name[name])
        self.forget(name)

    def found_elsewhere(self, name: str, cursor: Cursor) -> None:
        """One file went, so only one other may take its place."""
        self._keep(replace(cursor, stale=True))
        if self.by_name.get(name) == cursor:
            self.forget(name)

    def stop_seeking(self, present: Container[str]) -> None:
        """After a whole look. A file that appears later and starts alike is another log."""
        for name, cursor in self.by_name.items():
            if name not in present and not cursor.stale:
                self.set(name, replace(cursor, stale=True))
        for stream, cursors in self._retired.items():
            if not all(cursor.stale for cursor in cursors):
                self._save_retired(stream, [replace(cursor, stale=True) for cursor in cursors])

    def _keep(self, cursor: Cursor) -> None:
        others = [
            c
            for c in self._retired.get(cursor.stream, [])
            if (c.first_line, c.edition) != (cursor.first_line, cursor.edition)
            or (c.current, c.offset) > (cursor.current, cursor.offset)
        ]
        kept, few = [*others, cursor][-_RETIRED_KEPT:], _RETIRED_WITH_RECENT_LINES
        older = [replace(c, recent="") for c in kept[:-few]]
        self._save_retired(cursor.stream, older + kept[-few:])

    def _save_retired(self, stream: str, cursors: list[Cursor]) -> None:
        self._state.save("retired", {stream: list(map(asdict, cursors))})
        self._retired[stream] = cursors
