"""The spellings of a date or a long number that a user's documents may have."""

from functools import cache, reduce
from itertools import islice, pairwise, starmap
from operator import and_

import numpy as np

from p3_common.errors import LimitError
from p3_common.query import dates, numbers
from p3_common.query.terms import word_of
from p3_common.query.tree import Date, Number
from p3_common.text.terms import Phrase, is_prefix
from p3_owner.search.finding.leaves.words import Words

MOST_GROUPINGS = 256
"""Documents that are full of figures have the words of thousands, and each costs a trapdoor."""
_MOST_TRIED = 50_000


def spellings(leaf: Date | Number, words: Words) -> tuple[list[Phrase], str]:
    """Those whose words are all in one document, and a warning if some had to be left out."""

    @cache
    def holders(word: str) -> int:
        """As bits, since a number has many groupings and each is tried."""
        mask = words.held(word_of(word, loose=False)).anywhere & words.scope.visible
        return int.from_bytes(np.packbits(mask).tobytes(), "big")

    @cache
    def follows(first: str, second: str) -> bool:
        together = bool(holders(first) & holders(second))
        return together and (is_prefix(second) or words.may_follow(first, second))

    def is_possible(phrase: Phrase) -> bool:
        words.checkpoint()
        linked = all(starmap(follows, pairwise(phrase.words)))
        return linked and bool(reduce(and_, map(holders, phrase.words)))

    if isinstance(leaf, Date):
        return list(filter(is_possible, dates.spellings(leaf))), ""
    ways = numbers.groupings(leaf, lambda word: bool(holders(word)), follows)
    if len(tried := list(islice(ways, _MOST_TRIED + 1))) > _MOST_TRIED:
        raise LimitError(
            "The documents could group that long number in too many ways to try. Find it as it is "
            "written, with `p3 search`."
        )
    possible = sorted(filter(is_possible, tried), key=lambda phrase: len(phrase.words))
    if len(possible) <= MOST_GROUPINGS:
        return possible, ""
    # Forms with a box for each digit write them all apart.
    too_many, apart = len(possible[MOST_GROUPINGS - 1].words), len(leaf.digits)
    kept = [each for each in possible if not too_many <= len(each.words) < apart]
    return kept, (
        f"A long number could be grouped in very many ways, so those of {too_many} groups or more "
        "were not tried, except digit by digit. `p3 search` finds any one of them."
    )
