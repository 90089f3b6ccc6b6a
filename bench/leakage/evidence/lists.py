"""A trapdoor opens the lists of a phrase's pieces."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bench.leakage.guessing import Evidence, Parts, disagreements, ratio_costs, rows_of
from bench.leakage.knowledge import Knowledge, Term
from bench.leakage.record import Opened
from p3_common.schemes.hardened.trapdoor import cover
from p3_common.text.terms import Phrase


def evidence(
    seen: Sequence[Sequence[Opened]], likely: Sequence[Phrase], knowledge: Knowledge
) -> Evidence:
    lists = {each.keys: each for pieces in seen for each in pieces}
    list_rows = {keys: row for row, keys in enumerate(lists)}
    pieces = list(map(_terms_of, likely))
    terms = sorted({term for own in pieces for term in own})
    term_rows = {term: row for row, term in enumerate(terms)}
    shown = rows_of([each.documents for each in lists.values()], knowledge.stored)
    counts = knowledge.similar.counts(terms)
    expected = np.minimum(counts, 1)
    occurrences = np.array([each.occurrences for each in lists.values()])
    return Evidence(
        [
            Parts(tuple(min(each.keys).words for each in own), [list_rows[e.keys] for e in own])
            for own in seen
        ],
        shown,
        [Parts(tuple(map(len, own)), [term_rows[term] for term in own]) for own in pieces],
        expected,
        np.minimum(knowledge.known.counts(terms), 1),
        ratio_costs(occurrences, shown.sum(axis=1), counts.sum(axis=1), expected.sum(axis=1)),
        disagreements,
        of_words=all(len(phrase.words) == 1 for phrase in likely),
    )


def _terms_of(phrase: Phrase) -> list[Term]:
    """The pieces whose keys a trapdoor holds, in its order."""
    words, offsets = phrase.words, phrase.offsets
    cuts = [i for i in range(1, len(words)) if not offsets or offsets[i] > offsets[i - 1] + 1]
    runs = [words[start:end] for start, end in pairwise([0, *cuts, len(words)])]
    return [run[each.start : each.stop] for run in runs for each in cover(len(run))]
