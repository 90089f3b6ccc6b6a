"""Conditions on fields beside SQLite's scan of the same records, without an index."""

import sqlite3
from collections.abc import Callable
from datetime import datetime, timedelta

from bench.speed import tables
from p3_client import Client

_START = datetime(2015, 1, 1)
Pair = tuple[str, Callable[[], object], Callable[[], object]]
"""A measure's name, our way to its answer, and SQLite's."""


def reading(number: int) -> dict[str, object]:
    moment = _START + timedelta(seconds=7 * number)
    return {"hr": 40 + number * 37 % 121, "ward": f"w{number % 23}", "ts": moment.isoformat()}


def pairs(client: Client, count: int) -> list[Pair]:
    """Of a collection with a record for each `reading` from 1 to `count`."""
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE readings (hr INTEGER, ward TEXT, ts TEXT)")
    rows = map(reading, range(1, count + 1))
    database.executemany("INSERT INTO readings VALUES (:hr, :ward, :ts)", rows)
    middle = reading(count // 2)["ts"]

    def counting(name: str, query: str, where: str) -> Pair:
        statement = f"SELECT count(*) FROM readings WHERE {where}"
        return (
            name,
            lambda: client.find(query, limit=0).total,
            lambda: database.execute(statement).fetchone()[0],
        )

    made = [
        counting("A range of numbers", "hr>120", "hr > 120"),
        counting("A range of times", f"ts>={middle}", f"ts >= '{middle}'"),
        (
            "A count by a field",
            lambda: dict(client.find(count_by="ward", limit=0).counts),
            lambda: dict(database.execute("SELECT ward, count(*) FROM readings GROUP BY ward")),
        ),
    ]
    tables.require_right(sum(ours() != theirs() for _, ours, theirs in made), "on fields")
    return made
