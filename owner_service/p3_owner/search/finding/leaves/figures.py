"""The spellings of a date or a long number that a user's documents may have."""

from functools import cache, reduce
from itertools import islice
from operator import and_

import numpy as np

from p3_common.errors import LimitError
from p3_common.query import dates, numbers
from p3_common.query.terms import word_of
from p3_common.query.tree import Date, Number
from p3_common.text.terms import Phrase
from p3_owner.search.finding.leaves.words import Words

_MOST_TRIED = 50_000


def spellings(leaf: Date | Number, words: Words, most: int) -> list[Phrase]:
    """Those whose words are all in one document."""

    @cache
    def holders(word: str) -> int:
        """As bits, since a number has many groupings and each is tried."""
        mask = words.held(word_of(word, loose=False)).anywhere & words.scope.visible
        return int.from_bytes(np.packbits(mask).tobytes(), "big")

    @cache
    def follows(first: str, second: str) -> bool:
        return bool(holders(first) & holders(second)) and words.may_follow(first, second)

    if isinstance(leaf, Date):
        tried = dates.spellings(leaf)
    else:
        ways = numbers.groupings(leaf, lambda word: bool(holders(word)), follows)
        tried = list(islice(ways, _MOST_TRIED + 1))
    kept = []
    for phrase in tried:
        words.checkpoint()
        if all(map(holders, phrase.words)) and reduce(and_, map(holders, phrase.words)):
            kept.append(phrase)
    if len(kept) > most or len(tried) > _MOST_TRIED:
        raise LimitError(
            "The documents could group that long number in too many ways to try. Find it as it is "
            "written, with `p3 search`."
        )
    return kept
