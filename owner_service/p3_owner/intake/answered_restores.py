"""Tells a restore that is repeated to undo it from one that is repeated to finish it."""

import hashlib
import json
import threading
from collections.abc import Sequence

from p3_owner.storage.catalog import Catalog

_FACT = "answered_restores"
_REMEMBERED = 100
_changing = threading.Lock()


class Answered:
    """When a restore of just these names last ran to its end, and its caller was told so."""

    def __init__(self, catalog: Catalog, asked: Sequence[str]) -> None:
        self._catalog = catalog
        named = json.dumps(sorted({name.rstrip("/") for name in asked}))
        self._key = hashlib.sha256(named.encode()).hexdigest()[:16]

    def stamp(self) -> int:
        """0 if none has."""
        return self._all().get(self._key, 0)

    def set(self, stamp: int) -> None:
        with _changing:
            known = self._all()
            if known.pop(self._key, 0) != stamp:
                latest = [*known.items(), (self._key, stamp)][-_REMEMBERED:]
                self._catalog.set_fact(_FACT, json.dumps(dict(latest)))

    def _all(self) -> dict[str, int]:
        return dict(json.loads(self._catalog.fact(_FACT) or "{}"))
