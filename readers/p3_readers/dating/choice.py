"""Chooses among the dates in a file's name and at the head of its text."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from p3_readers.dating.labels import BIRTH, Rank
from p3_readers.dating.layout import ranked
from p3_readers.dating.mentions import Mention, mentions

_HEAD_CHARACTERS = 6000
_YEAR = timedelta(days=366)
_LONG_AGO = date(1995, 1, 1)
"""An earlier date that nothing calls the document's own is more likely a birth."""
_MACHINE_NAME = re.compile(r"scan|img|image|fax|export|ref(?![a-z])|\d{8}[-_t]?\d{4}")
_AMERICAN = re.compile(
    r"\b[A-Z]{2},? +\d{5}(?:-\d{4})?\b|\(\d{3}\) ?\d{3}-\d{4}|\b\d{3}-\d{3}-\d{4}\b|\bM\.D\."
    r"|, MD\b|\bNPI\b|(?i:mm/dd/yy)"
)


class Dated(NamedTuple):
    day: date
    is_doubtful: bool = False
    """Its day and month can be read the other way round, and nothing settles which is meant."""


def date_of(
    name: str, text: str, order: str | None = None, today: date | None = None
) -> Dated | None:
    """`order` is `dmy` or `mdy`. Without it, the text's other dates and its addresses decide."""
    today, head = today or date.today(), text[:_HEAD_CHARACTERS]
    found = list(ranked(head, today))
    births = {day for rank, each in found if rank == Rank.BIRTH for day in each.days.values()}
    shown = {next(iter(m.days)) for _, m in found if len(m.days) == 1 and not m.is_packed} - {""}
    order = order or (shown.pop() if len(shown) == 1 else None)
    likely = order or ("mdy" if _AMERICAN.search(head) else "dmy")

    def read(mention: Mention) -> Dated | None:
        days = {k: day for k, day in mention.days.items() if day <= today + _YEAR}
        if not days or births.intersection(days.values()):
            return None
        if not order:
            days = {k: day for k, day in days.items() if day <= today} or days
        return Dated(
            days.get(likely) or min(days.values()), not order and len({*days.values()}) > 1
        )

    candidates = [
        (rank, dated) for rank, each in found if rank > Rank.OTHER and (dated := read(each))
    ]
    rank, in_text = _best(candidates)
    base = name.rpartition("/")[2].lower()
    named = [m for m in mentions(base, today) if not re.search(rf"{BIRTH}[\W_]*$", base[: m.start])]
    if in_text and any(in_text.day in each.days.values() for each in named):
        return Dated(in_text.day, in_text.is_doubtful and all(len(m.days) > 1 for m in named))
    in_name = max(filter(None, map(read, named)), default=None)
    if not in_name or in_name.day < _LONG_AGO or (in_text and in_text.day - in_name.day > _YEAR):
        return in_text
    is_another = any(in_name.day in each.days.values() for _, each in found)
    return (
        in_text if rank >= Rank.DICTATED and (is_another or _MACHINE_NAME.search(base)) else in_name
    )


def _best(candidates: Sequence[tuple[Rank, Dated]]) -> tuple[Rank, Dated | None]:
    latest = max((dated.day for rank, dated in candidates if rank > Rank.STAMP), default=date.min)

    def may_be_birth(rank: Rank, day: date) -> bool:
        if rank in (Rank.AFTER_WORDS, Rank.IN_BODY):
            return day < _LONG_AGO or latest - day > _YEAR
        if latest - day > 15 * _YEAR:  # Whatever a muddled table seems to call it.
            return True
        return rank == Rank.ALONE and (latest - day > 2 * _YEAR or day < _LONG_AGO - 10 * _YEAR)

    kept = [(rank, dated) for rank, dated in candidates if not may_be_birth(rank, dated.day)]
    return max(kept, key=lambda each: each[0], default=(Rank.OTHER, None))
