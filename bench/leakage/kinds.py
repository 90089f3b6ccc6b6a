"""Each kind of search: how it is made, and which of the cloud's methods meets it."""

import random
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bench.leakage.evidence import gaps, lists, pages
from bench.leakage.guessing import Evidence, guess
from bench.leakage.knowledge import Knowledge, Term
from bench.leakage.record import Opened, Record, Seen
from bench.leakage.searching import Searcher, noting_spellings
from p3_common.errors import InputError, LimitError
from p3_common.schemes.hardened.layout import Integers
from p3_common.text import queries
from p3_common.text.terms import Phrase

OPPONENTS = {"none": slice(0), "a hundredth": slice(None, None, 10), "a tenth": slice(None)}
"""Which of the tenth of the stored documents each knows."""

_PREFIX_LETTERS = 4

Result = tuple[int, dict[str, float]]
"""How many searches reached the cloud, and the share that each opponent named."""


@dataclass
class Trial:
    """A kind is recorded once. The opponents then work on the record."""

    searcher: Searcher
    record: Record
    knowledge: Knowledge
    known: Integers
    searches: int

    def page(self, likely: Sequence[Term], **options: Any) -> Result:
        seen = self._seen(likely, self.searcher.first_page, **options)
        if any(any(search.trapdoors) for search in seen.values()):
            raise SystemExit("A search for words sent the cloud a trapdoor.")
        evidence = pages.evidence(list(seen.values()), likely, self.knowledge)
        return self._named(evidence, list(seen), [{term} for term in seen], likely)

    def gap(self, likely: Sequence[Term]) -> Result:
        """One that was not spelt out counts as named."""
        seen = self._seen(likely, self.searcher.first_match)
        spelt = {term: search for term, search in seen.items() if gaps.is_spelt(search)}
        evidence = gaps.evidence(list(spelt.values()), likely, self.knowledge)
        _, shares = self._named(evidence, list(spelt), [{term} for term in spelt], likely)
        return len(seen), {k: 1 - (1 - v) * len(spelt) / len(seen) for k, v in shares.items()}

    def released(self, likely: Sequence[Term], **options: Any) -> Result:
        return self.phrase(likely, search=self.searcher.as_released, **options)

    def prefix(self, likely: Sequence[Term]) -> Result:
        return self.phrase(likely, [(*w[:-1], w[-1][:_PREFIX_LETTERS] + "*") for w in likely])

    def phrase(
        self,
        likely: Sequence[Term],
        typed: Sequence[Term] = (),
        search: Callable[..., None] | None = None,
        **options: Any,
    ) -> Result:
        """A search of many spellings counts as named if any one is.

        The cloud is given two advantages: every spelling that matched is on its list, and it knows
        a spelling again in each segment.
        """
        with noting_spellings() as meant:
            seen = self._seen(typed or likely, search or self.searcher.first_match, **options)
        by_search = [_by_phrase(each, meant) for each in seen.values()]
        opened = {phrase: pieces for each in by_search for phrase, pieces in each.items()}
        words = options.get("words", False)
        listed = {queries.parse(" ".join(term), words=words).any_of[0] for term in likely}
        phrases = sorted(listed | set(opened), key=queries.written)
        evidence = lists.evidence(list(opened.values()), phrases, self.knowledge)
        return self._named(evidence, list(opened), list(map(set, by_search)), phrases)

    def _seen(
        self, likely: Sequence[Term], search: Callable[..., None], **options: Any
    ) -> dict[Term, Seen]:
        distinct, seen = list(dict.fromkeys(likely)), {}
        for term in random.Random(1).sample(distinct, min(self.searches, len(distinct))):
            with suppress(InputError, LimitError):  # Too broad a prefix never reaches the cloud.
                with self.searcher.taping() as calls:
                    search(" ".join(term), **options)
                seen[term] = self.record.seen(calls)
                if seen[term].other_reads:
                    raise SystemExit("The owner read from the cloud during a search.")
        return seen

    def _named(
        self,
        evidence: Evidence,
        truths: Sequence[object],
        searches: Sequence[set[Any]],
        likely: Sequence[object],
    ) -> Result:
        """`truths` are those of the evidence's searches. `searches` has those of each real one."""
        shares = {}
        for opponent, columns in OPPONENTS.items():
            guesses = zip(truths, guess(evidence, self.known, columns), strict=True)
            right = {truth for truth, n in guesses if n is not None and likely[n] == truth}
            shares[opponent] = sum(not right.isdisjoint(own) for own in searches) / len(searches)
        return len(searches), shares


def _by_phrase(search: Seen, meant: dict[bytes, Phrase]) -> dict[Phrase, list[Opened]]:
    """The pieces of each exact phrase whose lists all have entries."""
    sent = defaultdict(list)
    for of_segment in search.trapdoors:
        for trapdoor, pieces in of_segment.items():
            sent[meant[trapdoor]].append(pieces)
    joined = {p: list(map(Opened.joined, zip(*own, strict=True))) for p, own in sent.items()}
    return {p: own for p, own in joined.items() if all(len(each.documents) for each in own)}
