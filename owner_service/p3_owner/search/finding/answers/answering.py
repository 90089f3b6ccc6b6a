"""Folds a tree over a user's documents, or over groups of them, and makes the answer."""

from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from p3_common.errors import InputError
from p3_common.evaluation import Mask
from p3_common.query.fold import Bounds, fold
from p3_common.query.tree import Leaf, Tree, leaves, wanted_terms
from p3_common.wire.find_pb2 import Answer, Count, FindRequest
from p3_owner.collection.segments.columns import Column
from p3_owner.search.finding.answers import paging, scoring
from p3_owner.search.finding.answers.cursors import Cursor, Cursors
from p3_owner.search.finding.answers.grouping import DATE_KEYS, FOLDER, Grouper, Groups
from p3_owner.search.finding.caching import cached_property
from p3_owner.search.finding.leaves.settling import Leaves
from p3_owner.search.finding.leaves.words import Words

LARGEST_PAGE = 10_000

_PAGE_BYTES = 3 << 20
_HIT_BYTES = 100
"""Beside its name and its file's."""
_WORDLESS = "No text could be read in some of the matches, so they may show what you left out."
_WITHOUT_FIELD = "Documents without that field are in no group, and were left out."
_UNGROUPED = "Documents that lie in no folder of that level are in no group, and were left out."


class Answering:
    def __init__(self, request: FindRequest, tree: Tree, words: Words, known: Leaves) -> None:
        self._request, self._tree, self._words, self._leaves = request, tree, words, known
        self._scope = words.scope
        self._fields = known.conditions.view
        self._selection = self._fields.selection
        self.notes: list[str] = []
        if request.per in DATE_KEYS:
            raise InputError("--per takes `folder` or a field, such as `field:month`.")

    def undecided(self) -> Mask:
        """The documents whose texts could change the answer."""
        if self._request.per:
            groups, met = self._groups, self._met_by_groups
            doubtful = self._members(groups, met.possible ^ met.sure)
        else:
            doubtful = (self._met.possible ^ self._met.sure) & self._selection.mask
        return doubtful & reduce(or_, map(self._leaves.candidates, self._leaves.for_texts))

    def matches(self) -> Mask:
        return self._met.sure & self._selection.mask

    def answer(self, sort: str, cursors: Cursors) -> Answer:
        answer = Answer(sort=sort)
        if self._request.per:
            chosen = self._list_groups(answer)
        else:
            chosen = self.matches()
            self._selection.count_left_out(self._met.sure, answer)
            answer.total = int(np.count_nonzero(chosen))
            self._note_wordless(chosen)
            if self._request.limit:
                self._list_hits(chosen.nonzero()[0], sort, cursors, answer)
        for key in self._request.count_by:
            self._words.checkpoint()
            for each, groups in self._grouper.all_for(key, chosen):
                answer.tallies.add(key=each, counts=groups.tally())
        return answer

    @cached_property
    def _met(self) -> Bounds[Mask]:
        def settle(leaf: Any, still_in: Mask, negated: bool) -> Mask | Bounds[Mask]:
            return self._leaves.settle(leaf, negated)

        return fold(self._tree, settle, self._scope.visible, np.count_nonzero)

    def _note_wordless(self, chosen: Mask) -> None:
        negates = any(negated for _, negated in leaves(self._tree))
        if negates and not self._scope.column("words")[chosen].all():
            self.notes.append(_WORDLESS)

    def _list_hits(self, matches: Column, sort: str, cursors: Cursors, answer: Answer) -> None:
        after, given = cursors.given() or (None, [])
        if not len(matches):
            return
        statistics: list[float] = []
        if sort == paging.RELEVANCE:
            terms = wanted_terms(self._tree)
            scores, statistics = scoring.scores(terms, matches, self._words, self._leaves, given)
            keys = -scores
        else:
            keys = paging.keys_without_words(self._scope, matches, sort)
        size = min(self._request.limit, LARGEST_PAGE)
        hits, more = paging.page(self._scope, matches, keys, size, after)
        room = _PAGE_BYTES
        for after, hit in hits:
            hit.score = -after[0] if statistics else 0
            answer.hits.append(hit)
            if (room := room - _HIT_BYTES - 2 * len(hit.name.encode())) < 0:
                break
        if after and (more or len(answer.hits) < len(hits)):
            answer.cursor = cursors.seal(Cursor(after, statistics))

    @cached_property
    def _grouper(self) -> Grouper:
        return Grouper(self._fields)

    @cached_property
    def _groups(self) -> Groups:
        return self._grouper.groups(self._request.per, self._selection.mask)

    @cached_property
    def _met_by_groups(self) -> Bounds[Mask]:
        def settle(leaf: Any, still_in: Mask, negated: bool) -> Bounds[Mask]:
            known = self._bounds(leaf, negated)
            return Bounds(*(self._groups.counts(each) > 0 for each in (known.sure, known.possible)))

        return fold(self._tree, settle, np.arange(len(self._groups.values)) > 0, np.count_nonzero)

    def _list_groups(self, answer: Answer) -> Mask:
        """Gives the documents that the groups count."""
        groups, met = self._groups, self._met_by_groups.sure
        chosen = self._members(groups, met)
        if wanted := self._leaves.wanted:
            chosen &= reduce(or_, (self._bounds(leaf, False).sure for leaf in wanted))
        counts = groups.counts(chosen).tolist()
        listed = sorted((groups.values[place], counts[place]) for place in met.nonzero()[0])
        answer.groups.extend(Count(value=value, count=count) for value, count in listed)
        answer.total = len(listed)
        if not groups.places.all():
            self.notes.append(_UNGROUPED if self._request.per == FOLDER else _WITHOUT_FIELD)
        return chosen

    def _bounds(self, leaf: Leaf, negated: bool) -> Bounds[Mask]:
        known = self._leaves.settle(leaf, negated)
        return known if isinstance(known, Bounds) else Bounds(known, known)

    def _members(self, groups: Groups, which: Mask) -> Mask:
        mask = self._scope.nothing()
        mask[groups.members[which[groups.places]]] = True
        return mask
