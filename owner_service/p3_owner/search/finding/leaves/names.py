"""Which names hold a phrase. The owner has the names, so it reads them itself."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from p3_common.evaluation import Mask
from p3_common.query.matching import name_has
from p3_common.query.tree import Term
from p3_owner.search.finding.pacing import Checkpoint
from p3_owner.search.finding.scope import Scope

_STEP = 500


def names_with(
    term: Term,
    forms: Mapping[str, Sequence[str]],
    among: Mask,
    scope: Scope,
    checkpoint: Checkpoint,
) -> Mask:
    @lru_cache(1024)
    def holds(name: bytes) -> bool:
        return name_has(name.decode(), term, forms)

    named = scope.nothing()
    for stretch, _, numbers in scope.split(among.nonzero()[0]):
        names, ends = stretch.segment.names, stretch.segment.column("file_length")
        for start in range(0, len(numbers), _STEP):
            checkpoint()
            some = numbers[start : start + _STEP]
            own = zip(map(names.__getitem__, some.tolist()), ends[some].tolist(), strict=True)
            # A file's name, which is read once, often settles it for all of its records.
            named[some + stretch.start] = [holds(name[:end]) or holds(name) for name, end in own]
    return named
