"""A query as exact phrases for each segment, padded so that their number says little."""

import secrets
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate, islice

from p3_common.errors import LimitError
from p3_common.text.clauses import Clause, clauses_of
from p3_common.text.packed_words import FIELD_BREAK
from p3_common.text.queries import word_labels
from p3_common.text.terms import Phrase, Query, is_prefix
from p3_owner.search.spelling import gaps
from p3_owner.search.spelling.chains import Chains
from p3_owner.search.spelling.reach import Leeway, Reach

Spelt = list[list[Phrase]]
"""A phrase in one segment. It holds where each of the lists has an exact phrase that does."""


def is_exact(query: Query) -> bool:
    """Whether it can be searched without a vocabulary."""
    return all(_is_exact(phrase, query.loose) for phrase in query.phrases)


def _as_it_is(phrase: Phrase) -> Spelt:
    words = phrase.words if phrase.offsets else tuple(dict.fromkeys(phrase.words))
    return [[Phrase(words, phrase.offsets)]]


class Expansion:
    def __init__(
        self,
        query: Query,
        reaches: Sequence[Reach],
        leeway: Leeway,
        most: int,
        digest: Callable[[bytes], bytes],
    ) -> None:
        """`digest` is a keyed hash, from which the dummies come."""
        self._query = query
        self._reaches = reaches
        self._leeway = leeway
        self._most = most
        self._digest = digest
        self._chains: dict[Clause, list[Chains]] = {}
        self._count = 0
        """The distinct exact phrases so far, without dummies."""
        self._gap_count = 0
        """The same for gaps. They are counted apart, so that they cause no refusal."""

    def spelt(self, phrase: Phrase, segments: int) -> list[Spelt]:
        """For each segment. An exact query needs no reaches to say how many there are."""
        if _is_exact(phrase, self._query.loose):
            self._count += 1
            return [_as_it_is(phrase)] * segments
        by_clause = map(self._spellings, clauses_of(phrase, self._query.loose))
        return [list(of_segment) for of_segment in zip(*by_clause, strict=True)]

    def with_gaps_spelt(
        self, phrase: Phrase, index_sizes: Sequence[int] | None
    ) -> list[Spelt] | None:
        """For each segment, of a phrase whose gaps stand alone. None if it passes the limit."""
        (clause,) = map(gaps.filled, clauses_of(phrase, self._query.loose))
        if not (listed := self._listed(clause, self._most - self._gap_count)):
            return None
        count, by_segment = listed
        self._gap_count += count
        padded = gaps.padded_counts(list(map(len, by_segment)), index_sizes)
        self._pad(clause, by_segment, [min(size, self._most) for size in padded])
        return [[phrases] for phrases in by_segment]

    def forms(self) -> dict[str, list[str]]:
        """What the client needs to find a loose query's words in the documents that it gets."""
        forms = defaultdict(set)
        for phrase in self._query.phrases if self._query.loose else ():
            for clause in clauses_of(phrase, loose=True):
                for chains in self._chains_of(clause):
                    for typed, spellings in chains.spellings():
                        if not is_prefix(typed):
                            forms[typed].update(spellings)
        return {typed: sorted(spellings - {typed}) for typed, spellings in forms.items()}

    def _chains_of(self, clause: Clause) -> list[Chains]:
        if clause not in self._chains:
            self._chains[clause] = [Chains(clause, reach, self._leeway) for reach in self._reaches]
        return self._chains[clause]

    def _spellings(self, clause: Clause) -> list[list[Phrase]]:
        if not (listed := self._listed(clause, self._most - self._count)):
            raise self.too_broad(f"stands for more than {self._most:,} exact phrases")
        count, by_segment = listed
        self._count += count
        sizes = [1 << max(len(real) - 1, 0).bit_length() for real in by_segment]
        self._pad(clause, by_segment, sizes)
        return by_segment

    def _listed(self, clause: Clause, most: int) -> tuple[int, list[list[Phrase]]] | None:
        """How many distinct exact phrases it has, and those of each segment. None if too many."""
        distinct: set[Phrase] = set()
        by_segment = []
        for chains in self._chains_of(clause):
            by_segment.append(list(islice(chains.phrases(), self._most + 1)))
            distinct.update(by_segment[-1])
            if len(distinct) > most or len(by_segment[-1]) > self._most:
                return None
        return len(distinct), by_segment

    def _pad(self, clause: Clause, by_segment: list[list[Phrase]], sizes: list[int]) -> None:
        missing = [size - len(real) for size, real in zip(sizes, by_segment, strict=True)]
        dummies = [self._dummy(clause, number) for number in range(max(missing, default=0))]
        for phrases, count in zip(by_segment, missing, strict=True):
            phrases += dummies[:count]
            secrets.SystemRandom().shuffle(phrases)

    def _dummy(self, clause: Clause, number: int) -> Phrase:
        """It has the shape of a spelling and matches nothing. A repeated query gets the same."""
        typed = [(step.gap, step.writings) for step in clause]
        seed = self._digest(repr((typed, self._leeway.language, number)).encode())
        unheard_of = FIELD_BREAK + seed.hex()
        words: list[str] = []
        distances: list[int] = []
        for place, step in enumerate(clause):
            writing = step.writings[seed[place % len(seed)] % len(step.writings)]
            for word in writing:
                varies = self._query.loose or is_prefix(word)
                words.append(f"{unheard_of}{len(words)}" if varies else word)
            distances += [step.gap + 1, 1][: len(writing)]
        if not any(word.startswith(FIELD_BREAK) for word in words):
            words[-1] = unheard_of
        return Phrase(tuple(words), tuple(accumulate(distances[1:], initial=0)))

    def too_broad(self, fault: str) -> LimitError:
        breadths: Counter[str] = Counter()
        labels = word_labels(self._query)
        for word in filter(is_prefix, labels):
            for reach in self._reaches:
                breadths[word] += len(reach.holders(word, self._leeway).words_in(reach.visible))
        advice = "Shorten it, or leave out --loose" if self._query.loose else "Shorten it"
        if breadths.total():
            advice = f"Lengthen {labels[breadths.most_common(1)[0][0]]}"
        return LimitError(f"The query {fault}. {advice}.")


def _is_exact(phrase: Phrase, loose: bool) -> bool:
    return not loose and not any(map(is_prefix, phrase.words))
