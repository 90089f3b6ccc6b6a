"""The measurements. Each step is saved as it ends, and a later run takes it from there."""

import json
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from bench.paper.clock import Clock
from bench.paper.dataset import Part, Search
from bench.paper.method import Method
from bench.paper.pairing_schemes import SchemeMethod
from bench.paper.plain import PlainMethod
from bench.paper.psse import PsseMethod, padded_size
from p3_common.errors import InputError
from p3_common.schemes.corpus import Corpus

METHODS = ("paper", "conjunctive", "psse", "plain", "hardened")
ETAS = (1, 4, 16, 32, 64, 128)

_TAU, _ETA = "128", "32"
_LARGEST_PADDED_PSSE = 1 << 30

Record = dict[str, Any]


@dataclass(frozen=True)
class Experiments:
    out: Path
    parts: Sequence[Part]
    sample: Part
    """The documents on which η is varied."""
    searches: Sequence[Search]

    def require_same_inputs(self) -> None:
        inputs = {
            "documents": [[p.name, p.stat().st_size] for part in self.parts for p in part.paths],
            "searches": [list(search.words) for search in self.searches],
        }
        if self._step("corpus/inputs", lambda: inputs) != inputs:
            raise InputError(f"{self.out} holds a run on other inputs. Remove it, or give --out.")

    def corpus(self, part: Part) -> Record:
        def measure() -> Record:
            with (clock := Clock()).running():
                words = sum(document.count for document in part.words)
            return {**asdict(clock), "words": words, "answers": part.scan(self.searches)}

        return self._step(f"corpus/{part.name}", measure)

    def build(self, name: str, part: Part) -> Record:
        def measure() -> Record:
            words, index = part.words, self._index(name, part)
            if name == "psse-padded":
                size = padded_size(Corpus.of(words))
                if size > _LARGEST_PADDED_PSSE:
                    return {"bytes": size, "computed": True}
            with (clock := Clock()).running():
                _method(name, part).build(Corpus.of(words), index)
            return {**asdict(clock), "bytes": index.stat().st_size, "load": os.getloadavg()[0]}

        return self._step(f"{name}/{part.name}-build", measure)

    def search(self, name: str, part: Part) -> list[Record]:
        """An outcome for each search. The sample takes only the two-word ones."""

        def measure() -> Record:
            builder = name.replace("conjunctive", "paper")
            self.build(builder, part)
            search = _method(name, part).open(self._index(builder, part))
            phrases = [s.words for s in self.searches if part != self.sample or len(s.words) == 2]
            search(phrases[0])  # Fills the caches that a running service has.
            return {"outcomes": [asdict(search(words)) for words in phrases]}

        outcomes: list[Record] = self._step(f"{name}/{part.name}-search", measure)["outcomes"]
        return outcomes

    def _index(self, name: str, part: Part) -> Path:
        return self.out / "steps" / name / f"{part.name}.index"

    def _step(self, name: str, measure: Callable[[], Record]) -> Record:
        path = self.out / "steps" / f"{name}.json"
        if not path.exists():
            print(f"Measuring {name}", file=sys.stderr, flush=True)
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(".draft")
            draft.write_text(json.dumps(measure()))
            draft.replace(path)
        record: Record = json.loads(path.read_text())
        return record


def _method(name: str, part: Part) -> Method:
    """`paper-4` and `conjunctive-4` have η = 4."""
    kind, _, variant = name.partition("-")
    if kind == "plain":
        return PlainMethod()
    if kind == "psse":
        return PsseMethod(padded=variant == "padded")
    if kind == "hardened":
        return SchemeMethod("hardened", {}, len(part.paths))
    options = {"tau": _TAU, "eta": variant or _ETA}
    return SchemeMethod("paper", options, len(part.paths), conjunctive=kind == "conjunctive")
