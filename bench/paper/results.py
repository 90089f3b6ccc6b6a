"""The saved steps, added up over segments and averaged over searches."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from statistics import fmean

from bench.paper.dataset import LENGTHS
from bench.paper.experiments import ETAS, Experiments, Record

Metric = Callable[[Record], float]
Rows = dict[str, list[float]]


class Results:
    """Measures whatever is not saved yet."""

    def __init__(self, experiments: Experiments, methods: Sequence[str]) -> None:
        self.methods = methods
        self.parts, self.searches = experiments.parts, experiments.searches
        self.sample = experiments.sample
        self.sizes = list(accumulate(len(part.paths) for part in self.parts))
        self.corpus = [experiments.corpus(part) for part in self.parts]
        builders = [name for name in methods if name != "conjunctive"]
        if "psse" in builders:
            builders.insert(builders.index("psse") + 1, "psse-padded")
        self.builds = {m: [experiments.build(m, part) for part in self.parts] for m in builders}
        self._outcomes = {m: [experiments.search(m, part) for part in self.parts] for m in methods}
        for outcomes in self._outcomes.values():
            self._annotate(outcomes)
        etas = ETAS if "paper" in methods else ()
        self.eta_builds = [experiments.build(f"paper-{eta}", self.sample) for eta in etas]
        self._eta_outcomes = {
            method: [experiments.search(f"{method}-{eta}", self.sample) for eta in etas]
            for method in ("paper", "conjunctive")
        }

    def _annotate(self, outcomes: list[list[Record]]) -> None:
        for part, corpus, own in zip(self.parts, self.corpus, outcomes, strict=True):
            sizes = [path.stat().st_size for path in part.paths]
            for outcome, answer in zip(own, corpus["answers"], strict=True):
                outcome["document_bytes"] = sum(sizes[d] for d in outcome["documents"])
                outcome["relevant"] = len(set(answer).intersection(outcome["documents"]))
                outcome["exact"] = outcome["documents"] == answer

    def by_size(self, metric: Metric) -> Rows:
        """The mean of the two-word searches, on the first 1, 2, … segments."""
        chosen = self._of_length(2)
        return {
            method: list(accumulate(fmean(metric(part[s]) for s in chosen) for part in parts))
            for method, parts in self._outcomes.items()
        }

    def by_length(self, metric: Metric) -> Rows:
        """The mean of the searches of each length, on all segments."""
        return {
            method: [fmean(self._totals(method, length, metric)) for length in LENGTHS]
            for method in self.methods
        }

    def by_eta(self, metric: Metric) -> Rows:
        return {
            method: [fmean(map(metric, outcomes)) for outcomes in runs]
            for method, runs in self._eta_outcomes.items()
        }

    def precision(self, method: str, length: int) -> float:
        """The mean of tp/(tp + fp). A search that returns nothing has no false positive."""
        relevant = self._totals(method, length, lambda outcome: outcome["relevant"])
        returned = self._totals(method, length, lambda outcome: len(outcome["documents"]))
        return fmean(
            tp / total if total else 1 for tp, total in zip(relevant, returned, strict=True)
        )

    def rounds(self, method: str) -> int:
        return int(self._outcomes[method][0][0]["rounds"])

    def exact_answers(self, method: str) -> int:
        """How many searches agree with a scan of the text, and with the queries file if any."""
        exact = 0
        for number, search in enumerate(self.searches):
            outcomes = [part[number] for part in self._outcomes[method]]
            names = {
                part.paths[document].name
                for part, outcome in zip(self.parts, outcomes, strict=True)
                for document in outcome["documents"]
            }
            exact += all(o["exact"] for o in outcomes) and search.expected in (None, names)
        return exact

    def _totals(self, method: str, length: int, metric: Metric) -> Iterable[float]:
        parts = self._outcomes[method]
        return [sum(metric(part[s]) for part in parts) for s in self._of_length(length)]

    def _of_length(self, length: int) -> list[int]:
        return [s for s, search in enumerate(self.searches) if len(search.words) == length]
