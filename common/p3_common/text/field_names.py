"""The names of fields."""

from collections.abc import Iterator, Sequence
from itertools import count

from p3_common.text.words import split

LONGEST_NAME = 300
MOST_FIELDS = 4096
"""Of one file or stream."""


def key_of(name: str) -> str:
    """Names go by the word rules, so `heart_rate` is the column "Heart Rate"."""
    return " ".join(split(name))


def unnamed(column: int) -> str:
    return f"column {column + 1}"


def column_names(header: Sequence[str]) -> tuple[list[str], bool]:
    """Names that differ by the word rules, and whether one had to be numbered for that."""
    given = [" ".join(cell[:LONGEST_NAME].split()) for cell in header]
    keys = [tuple(split(name)) if name else () for name in given]
    taken = set(keys)
    numbers: dict[tuple[str, ...], Iterator[int]] = {}
    names, renamed = [], False
    for at, (name, key) in enumerate(zip(given, keys, strict=True)):
        if not key:
            names.append(unnamed(at))
        elif key in numbers:
            free = next(each for each in numbers[key] if (*key, str(each)) not in taken)
            names.append(f"{name} {free}")
            renamed = True
        else:
            numbers[key] = count(2)
            names.append(name)
    return names, renamed
