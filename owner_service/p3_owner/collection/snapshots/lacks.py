"""Where a search waits for a word index that a local file lacks.

It only waits. The vocabularies are fetched in their own order, so that no read of the cloud tells
what kind of search it is.
"""

import threading
import time
from collections.abc import Callable

from p3_common.errors import IntegrityError, P3Error, StaleError, UnavailableError
from p3_owner.collection.segments.local_files import LocalFile
from p3_owner.collection.versions.reading import CHANGED
from p3_owner.collection.words.sections import is_awaited

_WAIT_SECONDS = 45.0
_POLL_SECONDS = 0.05


class Lacks:
    def __init__(self, is_current: Callable[[bytes], bool]) -> None:
        self._is_current = is_current
        self.failures: dict[bytes, tuple[float, P3Error]] = {}
        """When and why the last attempt at a segment failed."""
        self.stopping = threading.Event()

    def is_hopeless(self, segment_id: bytes) -> bool:
        """Whether the last attempt met damage."""
        return isinstance(self.failures.get(segment_id, (0, None))[1], IntegrityError)

    def wait(self, segment_id: bytes, file: LocalFile, section: str) -> None:
        if not is_awaited(section):
            raise KeyError(section)
        asked = time.monotonic()
        while not file.has(section):
            if not self._is_current(segment_id):
                raise StaleError(CHANGED)
            failed, error = self.failures.get(segment_id, (0, None))
            if error and (failed > asked or isinstance(error, IntegrityError)):
                raise type(error)(*error.args)
            if self.stopping.wait(_POLL_SECONDS) or time.monotonic() > asked + _WAIT_SECONDS:
                raise UnavailableError(
                    "The owner is still making its word indexes. Try again; `p3 status` shows "
                    "how far it is."
                )
