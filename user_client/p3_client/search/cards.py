"""Opens the cards that the cloud returns, with keys from the owner."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import groupby
from operator import itemgetter

from p3_client.connection.purposes import PREVIEWED, stated
from p3_client.search.match import Match, Origin
from p3_common.errors import IntegrityError
from p3_common.formats import documents
from p3_common.formats.card_keys import CardKeys
from p3_common.rpc.peer import SHORT_CALL
from p3_common.wire import owner_pb2 as wire

_Place = tuple[bytes, int]

_FRESH_SECONDS = 1.0
"""After this, keys that came ahead are asked for anew, so that a revocation ends a search."""


class Cards:
    def __init__(
        self,
        origin: Origin,
        delegated: Sequence[wire.Branches],
        contents: bool,
        count: Callable[[int, int], None],
    ) -> None:
        """`count` is told the bytes that each call sent and received."""
        self._origin = origin
        self._trees = {each.segment: CardKeys.from_branches(each) for each in delegated}
        self._fresh_until = time.monotonic() + _FRESH_SECONDS
        self._contents = contents
        self._count = count
        self._keys: dict[bytes, dict[int, bytes]] = defaultdict(dict)

    def expect(self, proposed: Sequence[wire.Documents]) -> None:
        """Get the keys of likely matches while the cloud still works on them."""
        self._obtain(proposed)

    def open(self, found: Sequence[wire.Documents]) -> tuple[list[Match], Sequence[bytes]]:
        """The matches and, if contents were asked for, the key of each one's."""
        if any(len(each.numbers) != len(each.cards) for each in found):
            raise cut_short()
        content_keys = self._obtain(found)
        origin, matches = self._origin, []
        for each in found:
            segment, keys = each.segment, self._keys[each.segment]
            for number, sealed in zip(each.numbers, each.cards, strict=True):
                card = documents.open_card(keys.pop(number), sealed)
                if not card.words:
                    raise IntegrityError(
                        "The cloud returned a wrong document, which has no words at all."
                    )
                matches.append(Match(origin, segment, number, card))
        return matches, content_keys

    def _obtain(self, found: Sequence[wire.Documents]) -> Sequence[bytes]:
        if time.monotonic() >= self._fresh_until:
            self._keys.clear()
            self._trees.clear()
        seen: dict[bytes, set[int]] = defaultdict(set)
        lacking: list[_Place] = []
        for each in found:
            segment, numbers = each.segment, list(each.numbers)
            expected = len(seen[segment]) + len(numbers)
            seen[segment].update(numbers)
            if len(seen[segment]) < expected:
                raise IntegrityError("The cloud returned a document twice. Run `p3 check`.")
            keys = self._keys[segment]
            if tree := self._trees.get(segment):
                with suppress(KeyError):  # A removed document, which the owner will refuse.
                    keys.update(zip(numbers, tree.of_each(numbers), strict=True))
            lacking += [(segment, number) for number in numbers if number not in keys]
        return self._release(lacking)

    def _release(self, places: list[_Place]) -> Sequence[bytes]:
        if not places:
            return ()
        request = wire.KeysRequest(manifest=self._origin.manifest, contents=self._contents)
        request.purpose = stated(PREVIEWED)
        for segment, own in groupby(places, itemgetter(0)):
            request.documents.add(segment=segment, numbers=[number for _, number in own])
        keys = self._origin.session.ask(
            lambda owner: owner.ReleaseKeys(request, timeout=SHORT_CALL)
        )
        self._count(request.ByteSize(), keys.ByteSize())
        for (segment, number), key in zip(places, keys.card_keys, strict=True):
            self._keys[segment][number] = key
        return keys.content_keys


def cut_short() -> IntegrityError:
    return IntegrityError("The cloud's answer is not whole. Search again, or run `p3 check`.")
