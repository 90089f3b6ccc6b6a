"""The words that start so, among the documents that one user may see."""

import heapq
from itertools import repeat

import numpy as np

from p3_common.text.words import split
from p3_common.wire.find_pb2 import CompleteRequest
from p3_owner.search.finding.pacing import Checkpoint
from p3_owner.search.finding.scope import Scope

_USUAL, _MOST = 10, 100
_LONGEST_START = 200


def completions(scope: Scope, request: CompleteRequest, checkpoint: Checkpoint) -> list[str]:
    if len(request.start) > _LONGEST_START or not (typed := split(request.start)):
        return []
    counts: dict[str, int] = {}
    for segment, _, visible in scope.stretches:
        checkpoint()
        for index in (segment.words, segment.name_words):
            if numbers := index.starting_with(typed[-1]):
                words = index.words(numbers.start, numbers.stop)
                before = np.fromiter(map(counts.get, words, repeat(0)), np.int64, len(words))
                totals = before + index.frequencies(numbers, visible)
                counts.update(zip(words, totals.tolist(), strict=True))
    size = min(request.limit or _USUAL, _MOST)
    least = min(heapq.nlargest(size, counts.values()), default=0) or 1
    best = sorted((-count, word) for word, count in counts.items() if count >= least)
    return [word for _, word in best[:size]]
