"""Conditions, counts and groups are those of a plain scan, whatever has been changed."""

import csv
import io
import json
import operator
import random
from collections import Counter, defaultdict
from datetime import date, timedelta

import pytest

WORDS = ["chest", "pain", "fall", "dry", "cough"]
FILLER = " ".join(f"w{n}" for n in range(70))
OPERATORS = {"=": operator.eq, "<": operator.lt, "<=": operator.le}
OPERATORS |= {">": operator.gt, ">=": operator.ge}
NUMBERS = [-1200.5, -3, 0, 1.5, 2, 120, 1234, 1234.5, 56000]
DAYS = [date(2015, 1, 20) + timedelta(9 * n) for n in range(8)]
DRAW = {
    "dose": lambda chooser: chooser.choice(NUMBERS),
    "seen": lambda chooser: chooser.choice(DAYS),
    "ward": lambda chooser: chooser.choice(["icu", "east wing", "west wing"]),
    "note": lambda chooser: " ".join(
        [*chooser.choices(WORDS, k=3), *[FILLER] * (chooser.random() < 0.3)]
    ),
}
NUMBER_STYLES = [
    str,
    lambda n: f"{n:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda n: f"(${-n:,.2f})" if n < 0 else f"${n:,.2f}",
]
DAY_STYLES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y"]


class Collection:
    """`live` has each document's values, by field."""

    def __init__(self, site, chooser):
        self.site, self.chooser, self.client = site, chooser, site.client()
        self.live, self.telling = {}, set()

    def draw(self, most):
        chooser = self.chooser
        return {
            field: [draw(chooser) for _ in range(chooser.randint(1, most))]
            for field, draw in DRAW.items()
            if chooser.random() < 0.85
        }

    def add_table(self, file):
        """Its first row tells whether days or months come first."""
        chooser, text = self.chooser, io.StringIO()
        number, day = chooser.choice(NUMBER_STYLES), chooser.choice(DAY_STYLES)
        styles = {"dose": number, "seen": lambda each: each.strftime(day)}
        rows = [self.draw(1) | {"seen": [DAYS[0]]}, *(self.draw(1) for _ in range(50))]
        writer = csv.writer(text, delimiter=chooser.choice(",;\t"))
        writer.writerow(["Id", *map(str.title, DRAW)])
        for row in rows:
            cells = (styles.get(f, str)(row[f][0]) if f in row else "" for f in DRAW)
            writer.writerow(["r", *cells])
        self.client.add(file, text.getvalue().encode())
        self.live |= {f"{file}#{n}": row for n, row in enumerate(rows, 1)}
        self.telling.add(f"{file}#1")

    def append(self, stream):
        rows = [self.draw(3) for _ in range(25)]
        lines = [json.dumps(nested(row), default=str) for row in rows]
        self.client.append(stream, lines)
        names = {hit.name for hit in self.client.find(in_=stream)} - self.live.keys()
        self.live |= dict(zip(sorted(names), rows, strict=True))

    def remove(self, count):
        for name in self.chooser.sample(sorted(self.live.keys() - self.telling), count):
            self.client.remove(name)
            del self.live[name]


def nested(row):
    """The names `dose` and `vitals.dose` have the same values."""
    return {"id": "r", **row, "vitals": [{"dose": each} for each in row.get("dose", [])]}


def draw_leaf(chooser):
    field = chooser.choice(list(DRAW))
    value, sign = DRAW[field](chooser), chooser.choice(list(OPERATORS))
    if field in ("dose", "seen"):
        typed, holds = f"{field}{sign}{value}", lambda each: OPERATORS[sign](each, value)
    elif sign == "=":
        typed, holds = f'{field}="{value.upper()}"', lambda each: each == value
    else:
        phrase = " ".join(value.split()[: chooser.randint(1, 2)])
        typed, holds = f'{field}:"{phrase}"', lambda each: f" {phrase} " in f" {each} "
    return typed, lambda rows: any(holds(each) for row in rows for each in row.get(field, ()))


def draw_query(chooser, depth=2):
    """With a test of some documents taken together."""
    if not depth or chooser.random() < 0.3:
        return draw_leaf(chooser)
    (a, first), (b, second) = (draw_query(chooser, depth - 1) for _ in range(2))
    return chooser.choice(
        [
            (f"({a}) ({b})", lambda rows: first(rows) and second(rows)),
            (f"({a}) OR ({b})", lambda rows: first(rows) or second(rows)),
            (f"({a}) NOT ({b})", lambda rows: first(rows) and not second(rows)),
        ]
    )


def compare(client, visible, chooser):
    """Gives whether the query told some documents from others."""
    typed, holds = draw_query(chooser)
    expected = {name: row for name, row in visible.items() if holds([row])}
    results = client.find(typed, count_by="ward")
    assert {hit.name for hit in results} == expected.keys(), typed
    counts = Counter(ward for row in expected.values() for ward in set(row.get("ward", [""])))
    assert dict(results.counts) == counts, typed
    groups = defaultdict(list)
    for row in visible.values():
        for ward in row.get("ward", ()):
            groups[ward].append(row)
    met = sorted(ward for ward, rows in groups.items() if holds(rows))
    assert [group.value for group in client.find(typed, per="ward").groups] == met, typed
    return 0 < len(expected) < len(visible)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
def test_conditions_counts_and_groups_are_those_of_a_scan(make_site, seed):
    chooser, site = random.Random(seed), make_site(merge_after=0)
    collection = Collection(site, chooser)
    nurse = site.client(site.add_user("nurse", ["reader"], "a"))
    steps = [
        lambda: [collection.add_table(name) for name in ("a/1.csv", "b/2.csv", "b/3.csv")],
        lambda: [collection.append(name) for name in ("a/feed", "b/feed", "a/feed")],
        lambda: collection.remove(6),
        lambda: site.upkeep("Compact"),
        lambda: [collection.add_table("a/1.csv"), collection.append("b/feed")],
    ]
    told = 0
    for step in steps:
        step()
        for client, prefix in ((collection.client, ""), (nurse, "a/")):
            visible = {n: row for n, row in collection.live.items() if n.startswith(prefix)}
            told += sum(compare(client, visible, chooser) for _ in range(6))
            counts = Counter(field for row in visible.values() for field in row)
            listed = {each.key: each.documents for each in client.fields()}
            assert {field: listed[field] for field in DRAW} == counts
            streamed = {n for n, row in visible.items() if "feed" in n and 2 in row.get("dose", ())}
            assert {hit.name for hit in client.find("vitals.dose=2")} == streamed
    assert told > 30
