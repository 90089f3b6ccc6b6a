"""Words are settled at the owner, so the cloud sees only the best matches being fetched."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import poisson

from bench.leakage.guessing import Evidence, Parts, Reals, rows_of
from bench.leakage.knowledge import Knowledge, Term, Texts
from bench.leakage.record import Seen
from bench.leakage.searching import PAGE

_K1, _B = 1.2, 0.75
_LEAST_CHANCE = 1e-4


def evidence(seen: Sequence[Seen], likely: Sequence[Term], knowledge: Knowledge) -> Evidence:
    """It ranks the similar texts by BM25, and asks where among them a known document would be."""
    words = sorted({(word,) for term in likely for word in term})
    rows = {word: row for row, (word,) in enumerate(words)}
    similar = knowledge.similar
    counts = similar.counts(words)
    holders = np.count_nonzero(counts, axis=1)[:, np.newaxis]
    rarity = np.log1p((counts.shape[1] - holders + 0.5) / (holders + 0.5)).astype(np.float32)

    def scores(texts: Texts, counts: Reals) -> Reals:
        norms = _K1 * (1 - _B + _B * texts.lengths / similar.lengths.mean())
        weights = rarity * counts / (counts + norms.astype(np.float32))
        each = (weights[[rows[word] for word in set(term)]] for term in likely)
        return np.array([own.sum(axis=0) * own.all(axis=0) for own in each])

    in_similar = scores(similar, counts)
    in_known = scores(knowledge.known, knowledge.known.counts(words))
    best = np.argsort(-in_similar, axis=1, kind="stable")[:, :PAGE]
    expected = rows_of(best.tolist(), counts.shape[1]) * (in_similar > 0)
    ahead = [
        len(own) - np.sort(own).searchsorted(k, "right")
        for own, k in zip(in_similar, in_known, strict=True)
    ]
    scale = knowledge.stored / counts.shape[1]
    on_page = poisson.cdf(PAGE - 1, scale * (np.arange(counts.shape[1] + 1) + 0.5))
    return Evidence(
        [Parts(None, [row]) for row in range(len(seen))],
        rows_of([search.fetched for search in seen], knowledge.stored),
        [Parts(None, [row]) for row in range(len(likely))],
        expected,
        (np.clip(on_page[ahead], 0.01, 0.99) * (in_known > 0)).astype(np.float32),
        np.zeros((len(seen), len(likely)), np.float32),
        _surprise,
        of_words=True,
    )


def _surprise(shown: Reals, chances: Reals) -> Reals:
    """Twice the negative logarithm of the chance that just these known documents are shown."""
    chances = np.maximum(chances, _LEAST_CHANCE)
    surprise: Reals = -2 * (shown @ np.log(chances).T + (1 - shown) @ np.log1p(-chances).T)
    return surprise
