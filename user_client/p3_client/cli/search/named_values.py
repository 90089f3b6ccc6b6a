"""A record as its columns' names with their values."""

from bisect import bisect_left
from collections.abc import Callable
from typing import TYPE_CHECKING

from p3_common.process.commands import printable

if TYPE_CHECKING:
    from p3_client.search.hit import Hit

_MOST_FIELDS = 12
_LONGEST_VALUE, _LEAD = 160, 40
_WIDTH = 100


def lines_of(hit: "Hit", highlight: Callable[[str], str]) -> list[str]:
    """There are none unless it has fields, and they hold every match."""
    if not hit.is_record or not (fields := hit.fields):
        return []
    text, places, position = hit.text(), hit.places(), 0
    marked: list[list[tuple[int, int]]] = []
    for _, value in fields:
        start = text.find(value, position)
        position = position if start < 0 else start + len(value)
        own = places[bisect_left(places, (start,)) : bisect_left(places, (position,))]
        marked.append([(a - start, b - start) for a, b in own] if start >= 0 else [])
    if places and not any(marked):
        return []
    shown = sorted(sorted(range(len(fields)), key=lambda at: not marked[at])[:_MOST_FIELDS])
    lines, room = [], 0
    for at in shown:
        name, value = fields[at]
        part = f"{printable(name)}: {_excerpt(value, marked[at], highlight)}"
        size = len(name) + min(len(value), _LONGEST_VALUE) + 5
        if size > room:
            lines.append(part)
            room = _WIDTH
        else:
            lines[-1] += f" | {part}"
        room -= size
    more = len(fields) - len(shown)
    return lines + [f"and {more:,} more"] * bool(more)


def _excerpt(value: str, marks: list[tuple[int, int]], highlight: Callable[[str], str]) -> str:
    first = max(marks[0][0] - _LEAD, 0) if marks and len(value) > _LONGEST_VALUE else 0
    last, flat = first + _LONGEST_VALUE, value.translate(dict.fromkeys(b"\t\r\n", " "))
    parts, position = ["…" * bool(first)], first
    for start, stop in (mark for mark in marks if mark[0] < last):
        parts += [printable(flat[position:start]), highlight(flat[start : min(stop, last)])]
        position = stop
    return "".join(parts) + printable(flat[position:last]) + "…" * (last < len(value))
