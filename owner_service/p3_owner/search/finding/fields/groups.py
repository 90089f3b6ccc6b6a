"""Groups documents by the values of a field. One with a list is in a group for each item."""

from collections import Counter, defaultdict
from collections.abc import Hashable

import numpy as np

from p3_common.evaluation import Mask
from p3_common.fields.readings import CODE, INEXACT, LONG, NUMBER
from p3_common.text.words import split
from p3_owner.collection.fields.long_values import LongValue
from p3_owner.collection.words.arrays import Numbers
from p3_owner.search.finding.fields.view import FieldView


def edge_signs(value: str) -> tuple[str, ...]:
    """Unlike other signs they tell values apart, as in the blood groups A+ and A-."""
    return tuple(sign if sign in "+-<>" else "" for sign in (value[:1], value[-1:]))


def by_field(
    view: FieldView, key: str, among: Mask, most: int
) -> tuple[list[str], Numbers, Numbers] | None:
    """What `Groups` takes, or None if there are more than `most`."""
    known: dict[Hashable, int] = {None: 0}
    spellings: dict[int, Counter[str]] = defaultdict(Counter)
    members, places, lacking = [], [], among.copy()
    with view.remarking(key):
        for read in view.read(key, NUMBER, among):
            entries, values = read.entries, read.entries.column.values
            counts = np.bincount(entries.places, minlength=len(read.forms))
            used, groups = counts.nonzero()[0], np.zeros(len(counts), np.intp)
            units = read.spread(entries.column.read("unit"))
            for place in used:
                value, form = values[place % len(values)].strip(), int(read.forms[place])
                same: Hashable = read.numbers[place], units[place]
                if form & LONG:
                    same = value = (
                        f"(long value {LongValue.of(values[place % len(values)]).digest[:12]})"
                    )
                elif form & (NUMBER | CODE | INEXACT) != NUMBER:
                    same = _same_text(value)
                groups[place] = group = known.setdefault(same, len(known))
                spellings[group][value] += int(counts[place])
                if len(known) > most + 1:
                    return None
            members.append(entries.positions)
            places.append(groups[entries.places])
            lacking[members[-1]] = False
    members.append(lacking.nonzero()[0])
    places.append(np.zeros(len(members[-1]), np.intp))
    joined = np.concatenate(members), np.concatenate(places)
    if len(joined[0]) > np.count_nonzero(among):
        joined = np.divmod(np.unique(joined[0] * len(known) + joined[1]), len(known))
    return ["", *(_commonest(spellings[group]) for group in range(1, len(known)))], *joined


def _same_text(value: str) -> Hashable:
    words = split(value)
    return (*words, edge_signs(value)) if words else value or None


def _commonest(spellings: Counter[str]) -> str:
    return min(spellings, key=lambda spelling: (-spellings[spelling], spelling))
