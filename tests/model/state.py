"""What the collection should hold, in the clear. A file is a dict of its documents' texts."""

import itertools
import math
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass

tick = itertools.count().__next__
"""Orders the events of all threads."""


@dataclass
class Span:
    """A call, which took effect at some moment between two ticks."""

    began: int
    ended: float = math.inf
    succeeded: bool = False


class Spans(list):
    @contextmanager
    def one(self):
        self.append(span := Span(tick()))
        try:
            yield span
        finally:
            span.ended = tick()

    def any_since(self, began):
        return any(span.ended > began for span in self)

    def one_succeeded_between(self, first, last):
        return any(s.succeeded and first < s.began and s.ended < last for s in self)


@dataclass
class Version:
    """In the trash."""

    documents: dict
    trashed: Span


class Folder:
    """One writer changes it, a call at a time, while readers look on."""

    def __init__(self, name):
        self.name = name
        self.files = {}
        self.trash = defaultdict(list)
        """Each file's versions, oldest first. A compaction may have dropped some."""
        self.torn = set()
        """Files of which a kill left a part changed, so that their trash is unknown."""
        self.states = [{}]
        """Every state of the documents that was proposed or reached, in order."""
        self.settled = 0
        """No later read may see a state before this one."""

    def propose(self, files):
        self.states.append(documents_of(self.files | files))

    def settle(self):
        self.states.append(documents_of(self.files))
        self.settled = len(self.states) - 1

    def require_seen(self, seen, since, view):
        """Each document must be as `view` shows it in some state from `since` on."""
        views = [view(state) for state in self.states[since:]]
        own = {name: value for name, value in seen.items() if name.startswith(f"{self.name}/")}
        for name in set(own).union(*views):
            possible = {each.get(name) for each in views}
            assert own.get(name) in possible, f"{name} is {own.get(name)!r}, not in {possible}"


def documents_of(files):
    return {name: text for documents in files.values() for name, text in documents.items()}


def holds(text, phrase):
    words, wanted = text.split(), phrase.split()
    windows = (words[at : at + len(wanted)] for at in range(len(words) - len(wanted) + 1))
    return any(all(p in ("*", w) for p, w in zip(wanted, each, strict=True)) for each in windows)
