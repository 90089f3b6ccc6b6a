"""A spelt gap shows its matches, how they divide among spellings, and a padded count."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.stats import logistic

from bench.leakage.guessing import Evidence, Parts, Reals, disagreements, ratio_costs, rows_of
from bench.leakage.knowledge import GAP, Knowledge, Term, Texts, tally
from bench.leakage.record import Seen
from p3_common.schemes.hardened.layout import Integers
from p3_common.schemes.hardened.trapdoor import decode
from p3_owner.search.spelling.gaps import STEP, padded_counts

_SPREAD = 0.2
"""Of the logarithm of a count of spellings, between one collection and a similar one."""


def is_spelt(search: Seen) -> bool:
    return len(decode(next(iter(search.trapdoors[0])))) == 1


def evidence(seen: Sequence[Seen], likely: Sequence[Term], knowledge: Knowledge) -> Evidence:
    """The gap is each candidate's second word."""
    hits = [list(_hits(search)) for search in seen]
    shown = rows_of([np.concatenate(own) for own in hits], knowledge.stored)

    similar, documents = knowledge.similar, knowledge.similar.corpus.documents
    bounds = np.cumsum([0, *(entry.documents for entry in knowledge.segments)])
    bounds = bounds * documents // knowledge.stored  # Cuts the similar texts into like segments.
    rows, places = similar.occurrences(likely)
    owners, middles = similar.owners[places], similar.corpus.word_ids[places + 1]
    expected = np.minimum(tally(rows, owners, (len(likely), documents)).toarray(), 1)

    sizes, term_sizes = shown.sum(axis=1), expected.sum(axis=1)
    costs = _step_costs(seen, likely, knowledge, bounds)
    for totals, groups in (
        (list(map(len, hits)), bounds.searchsorted(owners, "right")),  # Lists that have entries.
        ([sum(map(len, own)) for own in hits], owners),  # Their entries.
    ):
        distinct = np.unique(np.column_stack((rows, middles, groups)), axis=0)
        term_totals = np.bincount(distinct[:, 0], minlength=len(likely))
        costs += ratio_costs(np.array(totals), sizes, term_totals, term_sizes)
    return Evidence(
        [Parts(_words(search), [row]) for row, search in enumerate(seen)],
        shown,
        [Parts(len(term), [row]) for row, term in enumerate(likely)],
        expected,
        np.minimum(knowledge.known.counts(likely), 1),
        costs,
        disagreements,
    )


def _words(search: Seen) -> int:
    last = decode(next(iter(search.trapdoors[0])))[0].pieces[-1]
    return last.start + last.once.words


def _hits(search: Seen) -> Iterator[Integers]:
    """The documents of each spelling, in each segment where it has some."""
    for of_segment in search.trapdoors:
        for pieces in of_segment.values():
            if len(documents := reduce(np.intersect1d, (each.documents for each in pieces))):
                yield documents


def _step_costs(
    seen: Sequence[Seen], likely: Sequence[Term], knowledge: Knowledge, bounds: Integers
) -> Reals:
    """By the chance that a candidate's spellings are padded to the number that was sent."""
    sizes = [entry.index_size for entry in knowledge.segments]
    starts = padded_counts([0] * len(sizes), sizes)
    counts = [_spellings(knowledge.similar, likely, *each) for each in pairwise(bounds.tolist())]
    fullness = np.log((np.array(counts) + 0.5).T / starts).max(axis=1)
    factors = np.array([len(search.trapdoors[0]) / starts[0] for search in seen])
    distinct, which = np.unique(factors[:, np.newaxis], return_inverse=True)
    upper = np.log(distinct)[:, np.newaxis]
    lower = np.where(upper > 0, upper - np.log(STEP), -np.inf)
    chances = logistic.cdf(upper, fullness, _SPREAD) - logistic.cdf(lower, fullness, _SPREAD)
    costs: Reals = (-2 * np.log(chances + 0.001)).astype(np.float32)[which.ravel()]
    return costs


def _spellings(texts: Texts, likely: Sequence[Term], first: int, end: int) -> list[int]:
    """How many each candidate would have in a segment of these documents, by the owner's rule."""
    corpus, count = texts.corpus, len(texts.corpus.vocabulary) + 1
    own = slice(corpus.starts[first], corpus.starts[end])
    words = corpus.word_ids[own]
    after = tally(words[:-1], words[1:], (count, count))
    before = after.T.tocsr()
    holds = tally(words, texts.owners[own] - first, (count, end - first))
    holders = np.packbits(holds.astype(np.bool_).toarray(), axis=1)
    counts = []
    for term in likely:
        typed = texts.ids([word for word in term if word != GAP])
        followers, leaders = _row(after, typed[0]), _row(before, typed[1])
        between = holders[np.intersect1d(followers, leaders, assume_unique=True)]
        counts.append(int((between & np.bitwise_and.reduce(holders[typed])).any(axis=1).sum()))
    return counts


def _row(pairs: csr_array, word: int) -> Integers:
    others: Integers = pairs.indices[pairs.indptr[word] : pairs.indptr[word + 1]]
    return others
