"""Which gaps can be spelt out, and to how many phrases their spellings are padded."""

from collections.abc import Sequence
from itertools import pairwise

from p3_common.text.clauses import Clause, Step
from p3_common.text.terms import PREFIX_MARK, Phrase

ANY_WORD = PREFIX_MARK
"""The empty prefix."""

_SHOWN = "so the cloud saw which documents hold the words on each side, and may guess them."
ADJACENT = f"Two * in a row cannot be spelt out, {_SHOWN}"
TOO_MANY = f"A * stood for too many words to be spelt out, {_SHOWN}"
NO_WORD_INDEX = f"A * could not be spelt out while a word index is missing, {_SHOWN}"

STEP = 8
_LARGE_INDEX_BYTES = 4 << 20


def widest_gap(phrase: Phrase) -> int:
    return max((then - at - 1 for at, then in pairwise(phrase.offsets or ())), default=0)


def filled(clause: Clause) -> Clause:
    """With a step of any word in place of each lone gap."""
    steps: list[Step] = []
    for step in clause:
        steps += [*[Step(((ANY_WORD,),))] * step.gap, step._replace(gap=0)]
    return tuple(steps)


def padded_counts(counts: Sequence[int], index_sizes: Sequence[int] | None) -> list[int]:
    """The number of spellings would tell one phrase from another, so it shows in few, large steps.

    All segments take each step together, from a start that their sizes fix. Those sizes count
    hidden documents, so for a user with folders there are none, and each segment steps alone.
    """
    if index_sizes is None:
        return [STEP * _factor(count, STEP) for count in counts]
    starts = [STEP**2 if size > _LARGE_INDEX_BYTES else STEP for size in index_sizes]
    factor = max(map(_factor, counts, starts), default=1)
    return [start * factor for start in starts]


def _factor(count: int, start: int) -> int:
    factor = 1
    while start * factor < count:
        factor *= STEP
    return factor
