"""Settles `x=y` and ranges. What was typed says whether numbers or times are compared."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from p3_common.evaluation import Mask
from p3_common.fields import readings, times
from p3_common.fields.numbers import read_number
from p3_common.fields.readings import CLOCK, CODE, INEXACT, LONG, NUMBER, TIME, TWO_WAYS, ZONED
from p3_common.query.tree import Comparison
from p3_common.text.words import split
from p3_owner.collection.fields.index import FieldColumn
from p3_owner.collection.fields.long_values import digest_of
from p3_owner.collection.fields.readings import unit_number
from p3_owner.keys.keyring import Keyring
from p3_owner.search.finding.fields.groups import edge_signs
from p3_owner.search.finding.fields.view import FieldView, Read, typed
from p3_owner.search.finding.fields.worded import lines_with
from p3_owner.search.finding.zones import Offsets

_YEAR = re.compile("[12][0-9]{3}")
_NOUNS = {NUMBER: "a number", TIME: "a date", CLOCK: "a time of day"}
_NO_ORDER = (
    "A range needs a number, a date such as 2015-02-05, or a time such as 14:30. "
    "One has none of these, so it finds nothing."
)
_TYPED_TWO_WAYS = {
    NUMBER: "A number in the query can be read two ways, and was read with a decimal point. "
    "Write thousands without a sign between them. The owner's --decimal-mark decides a comma.",
    TIME: "A date in the query can be read two ways, and stands for both. "
    "Write it as 2015-02-05, or set the owner's --date-order.",
}


class Comparer:
    def __init__(self, leaf: Comparison, view: FieldView, keyring: Keyring) -> None:
        self._leaf, self._view, self._keyring = leaf, view, keyring
        self._words = split(leaf.value)
        self._number = read_number(leaf.value)
        self._is_year = bool(_YEAR.fullmatch(leaf.value))
        self._time, self._length = times.read_period(leaf.value + "-01" * self._is_year)
        if self._is_year:
            self._length = times.start_of(int(leaf.value) + 1, 1, 1) - int(self._time.first)
        self._kinds = (self._number.form | self._time.form) & readings.KINDS
        self._units: set[int] = set()

    def matches(self) -> Mask:
        view, key, is_range = self._view, self._leaf.field, self._leaf.operator != "="
        mask, unreadable, count = view.scope.nothing(), [], 0
        if is_range and not self._kinds:
            view.notes[_NO_ORDER] = None
            return mask
        with view.remarking(key):
            for read in view.read(key, self._kinds):
                met, readable = np.zeros((2, len(read.forms)), np.bool_)
                for own_met, own_readable in self._by_kind(read):
                    met, readable = met | (own_met & own_readable), readable | own_readable
                if not is_range and not readable.all():
                    # A number is never equal by its words, which lack its sign.
                    is_text = ~readable & (read.forms & self._kinds & NUMBER == 0)
                    met |= (same := is_text & read.spread(self._same_words(read.entries.column)))
                    self._remark_on_signs(read, same)
                mask[read.entries.having(met)] = True
                unreadable.append(read.entries.having(~readable & ~met))
                count += len(read.entries.places)
            # In a column that is mostly text, an equality with a number has missed nothing.
            is_of_kind = is_range or 2 * sum(map(len, unreadable)) <= count
            for positions in unreadable if self._kinds and is_of_kind else ():
                noun = _NOUNS[self._kinds & -self._kinds] + " in that unit" * bool(
                    self._number.unit
                )
                view.remark(f"cannot be read as {noun}, and meet no comparison.", positions)
        if len(self._units - {0}) > 1:
            view.notes[
                f"The values of {typed(key)} are in different units, which are not converted. "
                "Write a unit after the number to compare only the values that have it."
            ] = None
        return mask

    def _by_kind(self, read: Read) -> Iterator[tuple[Mask, Mask]]:
        """Which values meet it, and which can be compared at all."""
        if self._kinds & NUMBER:
            yield self._as_numbers(read)
        if kind := self._kinds & (TIME | CLOCK):
            if (own := read.forms & kind > 0).any():
                yield self._within(read.numbers, read.forms & ZONED > 0), own
            if kind == TIME and not self._is_year and (own := read.forms & NUMBER > 0).any():
                yield from self._as_numbered_times(read, own)

    def _as_numbers(self, read: Read) -> tuple[Mask, Mask]:
        view, entries, wanted = self._view, read.entries, self._number
        mark, has_comma = view.settings.decimal_mark, "," in self._leaf.value
        number = wanted.second if has_comma and mark == "comma" else wanted.first
        if wanted.form & TWO_WAYS and (not mark if has_comma else mark == "comma"):
            view.notes[_TYPED_TWO_WAYS[NUMBER]] = None
        readable = read.forms & NUMBER > 0
        if (units := read.spread(entries.column.read("unit"))).any():
            if wanted.unit:
                readable &= (units == 0) | (units == unit_number(wanted.unit))
            else:
                chosen = entries.places[view.selection.mask[entries.positions]]
                self._units.update(np.unique(units[chosen])[:3].tolist())
        met = _compared(read.numbers, self._leaf.operator, number, np.nextafter(number, np.inf))
        exact = met & readable & ((read.forms | wanted.form) & (CODE | INEXACT) > 0)
        if self._leaf.operator == "=" and exact.any():
            other = exact & ~read.spread(self._same_words(entries.column))
            met &= ~other
            view.remark(
                "differ from the one that was typed only in leading zeros, and were left out.",
                entries.having(other & (read.forms & INEXACT == 0)),
            )
        if self._is_year and self._leaf.operator != "=":
            digits = np.floor(np.log10(np.maximum(read.numbers, 1) / 1.2) + 0.1)
            view.remark(
                "look like times, but were compared as numbers. Write a year as 2015-01.",
                entries.having(readable & ((digits == 9) | (digits == 12))),
            )
        return met, readable

    def _as_numbered_times(self, read: Read, is_number: Mask) -> Iterator[tuple[Mask, Mask]]:
        numbers = read.numbers
        is_number = is_number & (read.spread(read.entries.column.read("unit")) == 0)
        for scale in times.SCALES:
            if (own := is_number & (numbers >= scale.low) & (numbers < scale.high)).any():
                self._view.remark(f"were read as {scale.name}.", read.entries.having(own))
                moments = np.where(own, numbers, 0) * scale.step + scale.start
                yield self._within(moments.round(0 if scale.zoned else -3), scale.zoned), own
        low, high = times.COMPACT_DAYS
        if (own := is_number & (numbers >= low) & (numbers < high)).any():
            days, moments = list(map(times.time_of_number, numbers[own].tolist())), numbers.copy()
            moments[own] = [day.first for day in days]
            own[own.nonzero()] = [bool(day.form) for day in days]
            yield self._within(moments, False), own

    def _within(self, moments: Any, zoned: Mask | bool) -> Mask:
        """A time without a zone, typed or stored, is taken to be the asker's local time."""
        view, wanted = self._view, self._time
        offsets, order = Offsets(view.request.zone), view.settings.date_order
        starts = {wanted.second} if order == "mdy" else {wanted.first}
        if wanted.form & TWO_WAYS and not order:
            starts, view.notes[_TYPED_TWO_WAYS[TIME]] = {wanted.first, wanted.second}, None
        met = np.zeros(len(moments), np.bool_)
        for start in starts:
            start = view.in_century(start) if wanted.form & readings.SHORT_YEAR else start
            period = np.array([start, start + self._length], np.int64)
            local = offsets.local(period) if wanted.form & ZONED else period
            universal = period if wanted.form & ZONED else offsets.universal(period)
            for own, bounds in ((zoned, universal), (np.logical_not(zoned), local)):
                if np.any(own):
                    met |= own & _compared(moments, self._leaf.operator, *bounds.tolist())
        return met

    def _remark_on_signs(self, read: Read, same: Mask) -> None:
        other, wanted = np.zeros_like(same), edge_signs(self._leaf.value)
        for place in (same & (read.forms & LONG == 0)).nonzero()[0]:
            values = read.entries.column.values
            other[place] = edge_signs(values[place % len(values)]) != wanted
        self._view.remark(
            f"have the words with another sign. To compare signs too, write "
            f'{typed(self._leaf.field)}:="…".',
            read.entries.having(other),
        )

    def _same_words(self, column: FieldColumn) -> Mask:
        if not self._words:
            return np.array([value.strip() == self._leaf.value for value in column.values])
        is_long = column.forms & LONG > 0
        line = re.escape(f" {' '.join(self._words)} \n")
        same = lines_with(column.words, rf"{line}(?<![^\n]{line})") & ~is_long
        if is_long.any():
            digest = digest_of(self._words, self._keyring.digest)
            same |= is_long & np.array([value.startswith(digest) for value in column.values])
        return same


def _compared(values: NDArray[np.float64], operator: str, start: float, stop: float) -> Mask:
    """With what was typed, which reaches from `start` up to `stop`."""
    if operator == "=":
        return (values >= start) & (values < stop)
    bound = start if operator in ("<", ">=") else stop
    return values < bound if operator[0] == "<" else values >= bound
