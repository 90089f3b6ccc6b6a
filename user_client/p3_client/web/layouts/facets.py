"""The counts of a result, each with the narrower question that a click on it asks."""

import calendar
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from p3_client.search.finding.results import Count
from p3_client.web.question import Question
from p3_client.web.wording import base_name

_MOST_VALUES = 8
_MOST_BARS = 24
_FIELD = "field:"


@dataclass(frozen=True, repr=False)
class Choice:
    label: str
    count: int
    question: Question


@dataclass(frozen=True, repr=False)
class Facet:
    title: str
    choices: list[Choice]
    others: int
    """How many rarer values there are."""


def facets(question: Question, tallies: Mapping[str, Sequence[Count]], total: int) -> list[Facet]:
    """A field is left out if all matches have one value of it, or no two have the same."""
    found = []
    for key, counts in tallies.items():
        valued = [each for each in counts if each.value]
        shown = valued[:_MOST_VALUES]
        if key == "folder":
            choices = [Choice(base_name(v), n, replace(question, in_=(v,))) for v, n in shown]
            found.append(Facet("Folders", choices, len(valued) - len(shown)))
        elif key.startswith(_FIELD) and shown and 1 < shown[0].documents < total:
            name = key.removeprefix(_FIELD)
            choices = [Choice(value, count, question.where(name, value)) for value, count in shown]
            found.append(
                Facet(name.replace("_", " ").capitalize(), choices, len(valued) - len(shown))
            )
    return [facet for facet in found if facet.choices]


def bars(question: Question, months: Sequence[Count]) -> list[Choice]:
    """In the order of time, empty ones too: one for each month, or if those are many, year."""
    counts: Counter[int] = Counter()
    for value, count in months:
        if value:
            year, _, month = value.rpartition("-")
            counts[12 * int(year) + int(month) - 1] += count
    if len(counts) < 2:
        return []
    return [_bar(question, *period) for period in _periods(counts)]


def _periods(months: Counter[int]) -> Iterator[tuple[str, str, str, int]]:
    """Each one's label, first day, last day and count."""
    if max(months) - min(months) < _MOST_BARS:
        for number in range(min(months), max(months) + 1):
            year, month = number // 12, number % 12 + 1
            start, days = f"{year:04}-{month:02}", calendar.monthrange(year, month)[1]
            label = f"{calendar.month_abbr[month]} {year}"
            yield label, f"{start}-01", f"{start}-{days}", months[number]
        return
    years: Counter[int] = Counter()
    for number, count in months.items():
        years[number // 12] += count
    every = range(min(years), max(years) + 1)
    for year in every if len(every) <= _MOST_BARS else sorted(years):
        yield str(year), f"{year:04}-01-01", f"{year:04}-12-31", years[year]


def _bar(question: Question, label: str, first: str, last: str, count: int) -> Choice:
    since, until = max(first, question.since or first), min(last, question.until or last)
    return Choice(label, count, replace(question, since=since, until=until))
