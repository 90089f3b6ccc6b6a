"""Where the processor's time goes when the corpus is added.

The whole is that of the services during `p3 add`. The steps of IndexGen are timed in this process,
on one segment, since those of a service run side by side.
"""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from bench.questions import documents_in, text_of
from bench.speed import tables
from bench.stack import Stack
from p3_common.kernel import Kernel, default_kernel, kernel_path
from p3_common.schemes.corpus import Corpus
from p3_common.schemes.hardened.scheme import HardenedScheme
from p3_common.text.packed_words import Words
from p3_common.text.words import split

_SEGMENT_WORDS = 4_000_000
_MULTIPLYING = "Owner: multiplying points"
_STEPS = {
    "g1_powers": _MULTIPLYING,
    "build_table": "Owner: the four tables",
    "page_digests": "Owner: the Merkle tree",
}


class _TimedKernel:
    """Lets one call run at a time, so that the process's time during it is that call's."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._lock = threading.Lock()

    def __getattr__(self, name: str) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(default_kernel(), name)

        def timed(*arguments: object) -> Any:
            with self._lock, self.timing(_STEPS[name]):
                return function(*arguments)

        return timed if name in _STEPS else function

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        """Steps within it are not counted twice."""
        started = self._uncounted()
        yield
        spent = self._uncounted() - started
        self.seconds[step] += spent

    def _uncounted(self) -> float:
        return time.process_time() - sum(self.seconds.values())


def measure(stack: Stack, corpus: Path) -> None:
    """The stack holds the corpus."""
    words = stack.status()["words"]
    seconds, _ = stack.adds[0]
    steps = _steps(corpus)
    spent = {name: each / words for name, each in stack.processor_seconds[0].items()}
    whole = sum(spent.values())
    steps |= {
        "Owner: sealing, sending and all else": spent["owner"] - sum(steps.values()),
        "Parsers: reading files and splitting words": spent["parsers"],
        "Cloud: receiving and storing": spent["cloud"],
        "All": whole,
    }
    tables.show(
        f"Adding {words:,} words on the `{kernel_path()}` path took {seconds:.1f} s",
        ["Step", "Processor time a word, µs", "Share", "Times the multiplications"],
        [
            [name, 1e6 * each, f"{each / whole:.0%}", each / steps[_MULTIPLYING]]
            for name, each in steps.items()
        ],
    )


def _steps(corpus: Path) -> dict[str, float]:
    """Seconds a word."""
    documents, words = [], 0
    for path in documents_in(corpus):
        documents.append(Words.of([split(text_of(path))]))
        if (words := words + documents[-1].count) >= _SEGMENT_WORDS:
            break
    kernel = _TimedKernel()
    scheme = HardenedScheme(cast(Kernel, kernel))
    key = scheme.index_key(scheme.key_gen({}), bytes(16))
    with kernel.timing("Owner: numbering the words"):
        numbered = Corpus.of(documents)
    with kernel.timing("Owner: the rest of IndexGen"):
        for _ in scheme.index_gen(key, numbered):
            pass
    return {step: seconds / words for step, seconds in kernel.seconds.items()}
