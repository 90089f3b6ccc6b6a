"""`p3 find` beside SQLite FTS5: its ranking, its speed on the corpus, and at a million records."""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import mean, median

from bench.questions import Question, documents_in, text_of
from bench.speed import conditions, million, tables
from bench.speed.peers import fts5_of
from bench.stack import MIB, Stack, running
from p3_client import Client
from p3_client.connection.session import Session
from p3_common.text.words import split
from p3_common.wire.owner_pb2 import StatusRequest

_HEADER = ["Measure", "p3search", "Beside", "At most", "Holds"]
_BEST = 10
_ROUNDS = 5
_IDLE_SECONDS = 12
"""The owner gives free memory back every ten."""
_ENDING_LETTERS, _START_LETTERS = 6, 3


class Fts5:
    def __init__(self, texts: Iterable[str]) -> None:
        self._database = fts5_of(texts)

    def best(self, words: Sequence[str], joint: str = " ") -> list[int]:
        statement = f"SELECT rowid FROM texts WHERE texts MATCH ? ORDER BY rank LIMIT {_BEST}"
        query = joint.join(f'"{word}"' for word in words)
        return [row for (row,) in self._database.execute(statement, [query])]

    def count(self, word: str) -> int:
        statement = "SELECT count(*) FROM texts WHERE texts MATCH ?"
        return int(self._database.execute(statement, [f'"{word}"']).fetchone()[0])


def ranking(judged: Path) -> None:
    """Of NAME.ALL, NAME.QRY and NAME.REL in the SMART format, such as the MEDLINE collection."""
    texts, asked = (_numbered(judged.with_suffix(suffix)) for suffix in (".ALL", ".QRY"))
    relevant = defaultdict(set)
    for number, *fields in map(str.split, judged.with_suffix(".REL").read_text().splitlines()):
        relevant[int(number)].add(int(fields[1] if fields[0] == "0" else fields[0]))
    peer, numbers = Fts5(texts.values()), list(texts)
    ours, theirs = [], []
    with running() as stack, stack.client() as client:
        client.add_many((f"doc{n}", text.encode()) for n, text in texts.items())
        for question, wanted in relevant.items():
            hits = client.find(asked[question], any=True, limit=_BEST)
            ours.append(sum(int(hit.name[3:]) in wanted for hit in hits) / _BEST)
            rows = peer.best(split(asked[question]), " OR ")
            theirs.append(sum(numbers[row] in wanted for row in rows) / _BEST)
    holds = mean(ours) >= mean(theirs) - 0.02
    tables.show(
        f"Precision at ten on {judged.stem}, {len(ours)} questions",
        ["p3search", "FTS5", "Within 0.02"],
        [[mean(ours), mean(theirs), "yes" if holds else "NO"]],
    )


def on_corpus(stack: Stack, corpus: Path, questions: Sequence[Question]) -> None:
    """The stack holds the corpus."""
    peer = Fts5(map(text_of, documents_in(corpus)))
    session, asked = Session(stack.home / "admin.profile"), [split(q.phrase) for q in questions]
    longest = [max(words, key=len) for words in asked]
    empty = StatusRequest(upgrade_only=True)
    with Client(session) as client:
        for question, words in zip(questions, asked, strict=True):
            total = client.find(" ".join(words), limit=0).total
            tables.require_right(total < len(question.documents), f"to {question.phrase!r}")
        ours, theirs, call, word, ending, start = _medians(
            [partial(_best, client, " ".join(words)) for words in asked],
            [partial(peer.best, words) for words in asked],
            [partial(session.ask, lambda owner: owner.Status(empty)) for _ in asked],
            [partial(_best, client, each) for each in longest],
            [partial(_best, client, f"*{each[-_ENDING_LETTERS:]}") for each in longest],
            [partial(client.complete, each[:_START_LETTERS]) for each in longest],
        )
    local = sum(path.stat().st_size for path in (stack.home / "owner/segments").iterdir()) / 1e6
    rows = [
        _row("Best ten, beside FTS5, ms", ours, theirs, 3 * theirs + call),
        _row("An ending, beside one word, ms", ending, word, 10 * word),
        _row("A completion, beside one word, ms", start, word, 10 * word),
        _row("The owner's files of segments, MB", local, "", 60.0),
    ]
    tables.show(f"`p3 find` on the corpus; an empty call takes {call:.2f} ms", _HEADER, rows)


def on_records(texts: Callable[[], Iterator[str]], largest: int) -> None:
    idle, on_fields = [], []
    for count in (largest // 10, largest):
        with running() as stack:
            stack.add(million.write(stack.home, texts(), count, conditions.reading))
            stack.p3("down")
            stack.p3("up")
            with stack.client() as client:
                total = client.find("the", limit=0).total
                if count == largest:
                    peer = Fts5(islice(texts(), count))
                    tables.require_right(total != peer.count("the"), "on records")
                    times = _medians(
                        [lambda: client.find("the", limit=0).total],
                        [partial(peer.count, "the")],
                        [partial(_best, client, "the")],
                        [partial(peer.best, ["the"])],
                    )
                    for name, *both in conditions.pairs(client, count):
                        ours, theirs = _medians(*([each] for each in both))
                        on_fields.append(
                            _row(f"{name}, beside SQLite, ms", ours, theirs, 3 * theirs)
                        )
                _best(client, "the")
            time.sleep(_IDLE_SECONDS)
            idle.append(stack.process("owner").memory_info().rss / MIB)
    rows = [
        _row("Counting a common word, beside FTS5, ms", times[0], times[1], 3 * times[1]),
        _row("Its best ten, beside FTS5, ms", times[2], times[3], 3 * times[3]),
        *on_fields,
        _row("The idle owner after these, beside a tenth, MiB", idle[1], idle[0], idle[0] + 50),
    ]
    tables.show(f"`p3 find` on {largest:,} records", _HEADER, rows)


def _best(client: Client, query: str) -> list[str]:
    return [hit.name for hit in client.find(query, limit=_BEST)]


def _medians(*kinds: Sequence[Callable[[], object]]) -> list[float]:
    """For each kind, the median of its calls' medians in milliseconds. The kinds take turns."""
    times: list[list[list[float]]] = [[[] for _ in calls] for calls in kinds]
    for _ in range(_ROUNDS):
        for calls, own in zip(kinds, times, strict=True):
            for call, results in zip(calls, own, strict=True):
                started = time.perf_counter()
                call()
                results.append(1000 * (time.perf_counter() - started))
    return [median(map(median, own)) for own in times]


def _row(name: str, ours: float, beside: object, most: float) -> list[object]:
    return [name, ours, beside, most, "yes" if ours <= most else "NO"]


def _numbered(file: Path) -> dict[int, str]:
    _, *pieces = re.split(r"(?m)^\.I +(\d+)\s*$", file.read_text("utf-8", errors="replace"))
    texts = (re.sub(r"(?m)^\.[A-Z]\s*$", "", piece) for piece in pieces[1::2])
    return dict(zip(map(int, pieces[::2]), texts, strict=True))
