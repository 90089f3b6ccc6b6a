"""What a search costs a user with folders, beside an admin, among many documents and users."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from bench.speed import tables
from bench.stack import running
from p3_client import Client

_WARDS = 100
_SAMPLED_USERS = 40
_ROUNDS = 3


def measure(texts: Iterator[str], documents: int = 100_000, users: int = 1_000) -> None:
    """Each user has two of a hundred folders, and searches for a phrase from one of them."""
    notes = [(f"ward{n % _WARDS}/patient{n // 500}/{n}.txt", next(texts)) for n in range(documents)]
    with running() as stack, stack.client() as admin:
        admin.add_many((name, text.encode()) for name, text in notes)

        def enrol(n: int) -> None:
            folders = [f"ward{n % _WARDS}", f"ward{(n + 1) % _WARDS}"]
            admin.add_user(f"user{n}", "reader", stack.home / f"user{n}.profile", folders)

        with ThreadPoolExecutor(8) as pool:
            list(pool.map(enrol, range(users)))
        times: dict[str, list[float]] = {"An admin": [], "A user with folders": []}
        for n in range(min(_SAMPLED_USERS, users)):
            name, text = notes[n]
            phrase = " ".join(text.split()[10:14])
            with stack.client(f"user{n}") as user:
                _search(user, phrase, name)  # It connects.
                for client, runs in zip((admin, user), times.values(), strict=True):
                    runs.append(
                        statistics.median(_search(client, phrase, name) for _ in range(_ROUNDS))
                    )
    usual = statistics.median(times["An admin"])
    tables.show(
        f"Folders: {documents:,} documents and {users:,} users",
        ["Who searches", "Median, ms", "÷ the admin's"],
        [[who, median := statistics.median(runs), median / usual] for who, runs in times.items()],
    )


def _search(client: Client, phrase: str, expected: str) -> float:
    started = time.perf_counter()
    names = [hit.name for hit in client.search(phrase)]
    milliseconds = 1000 * (time.perf_counter() - started)
    tables.require_right(expected not in names, "within a folder")
    return milliseconds
