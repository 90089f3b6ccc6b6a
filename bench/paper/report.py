"""The experiments of the paper's Performance Evaluation, in its order, and one on η."""

from collections.abc import Callable, Iterator
from itertools import accumulate
from pathlib import Path

from bench.paper.dataset import LENGTHS
from bench.paper.experiments import ETAS
from bench.paper.figures import Experiment, Panel
from bench.paper.results import Metric, Results, Rows

_ROUND_TRIP_MS = 30
_LINK_MBIT = 100


def write_report(results: Results, out: Path) -> Path:
    sections = [_summary(results)]
    for experiment in _experiments(results):
        experiment.plot(out)
        sections.append(experiment.markdown())
    path = out / "report.md"
    path.write_text("\n".join(sections), "utf-8")
    return path


def _summary(results: Results) -> str:
    words, reading = (sum(part[field] for part in results.corpus) for field in ("words", "wall"))
    exact = ", ".join(f"{m} {results.exact_answers(m)}" for m in results.methods)
    return (
        f"# The paper's evaluation\n\n{results.sizes[-1]:,} documents of {words:,} words, in "
        f"{len(results.parts)} segments. Reading them took {reading:.1f} s, which index times "
        f"leave out.\n\nExact answers to the {len(results.searches)} phrases: {exact}.\n"
    )


def _experiments(results: Results) -> Iterator[Experiment]:
    by_size, by_length = ("documents", results.sizes), ("phrase length", LENGTHS)
    two_words = "Means of the two-word phrases."
    whole = "Means of a search of all segments."

    matches = Panel("Documents returned", results.by_size(lambda o: len(o["documents"])))
    yield Experiment("matches", "Matches by corpus size", two_words, *by_size, [matches])

    shares = {m: [100 * results.precision(m, n) for n in LENGTHS] for m in results.methods}
    precision = Panel("Precision, %", shares)
    yield Experiment("precision", "Precision by phrase length", whole, *by_length, [precision])

    note = "Running totals over the segments. Conjunctive search uses the index of `paper`."
    yield Experiment("index", "Index time and size", note, *by_size, _index_panels(results))

    def with_trapdoors(metric: Metric) -> Rows:
        return {m: row for m, row in results.by_length(metric).items() if m != "plain"}

    panels = _times("trapdoor", with_trapdoors)
    yield Experiment("trapdoor", "Trapdoor time by phrase length", whole, *by_length, panels)

    pairings = {m: row for m, row in results.by_length(lambda o: o["pairings"]).items() if any(row)}
    panels = [*_times("search", results.by_length), Panel("Pairings", pairings, plotted=False)]
    yield Experiment("search-length", "Search time by phrase length", whole, *by_length, panels)

    panels = _times("search", results.by_size)
    yield Experiment("search-size", "Search time by corpus size", two_words, *by_size, panels)

    note = (
        f"{two_words} Bytes are counted without framing. Time is modelled: {_ROUND_TRIP_MS} ms a "
        f"round, and messages and returned documents at {_LINK_MBIT} Mbit/s."
    )
    yield Experiment("communication", "Communication", note, *by_size, _link_panels(results))

    if results.eta_builds:
        note = f"{two_words} One segment of {len(results.sample.paths)} documents."
        size = Panel("Index size, MB", {"paper": [b["bytes"] / 1e6 for b in results.eta_builds]})
        panels = [size, *_times("search", results.by_eta)]
        yield Experiment("eta", "Index size and search time by η", note, "η", ETAS, panels)


def _times(phase: str, rows: Callable[[Metric], Rows]) -> list[Panel]:
    name = phase.capitalize()
    return [
        Panel(f"{name} CPU time, ms", rows(lambda o: 1e3 * o[phase]["cpu"])),
        Panel(f"{name} wall time, ms", rows(lambda o: 1e3 * o[phase]["wall"]), plotted=False),
    ]


def _index_panels(results: Results) -> list[Panel]:
    computed = frozenset(
        m for m, own in results.builds.items() if any("computed" in b for b in own)
    )

    def totals(field: str, unit: float = 1) -> Rows:
        return {
            method: list(accumulate(build[field] / unit for build in builds))
            for method, builds in results.builds.items()
            if all(field in build for build in builds)
        }

    return [
        Panel("Index CPU time, s", totals("cpu")),
        Panel("Index wall time, s", totals("wall"), plotted=False),
        Panel("Index size, MB", totals("bytes", 1e6), computed=computed),
    ]


def _link_panels(results: Results) -> list[Panel]:
    rounds = {m: [results.rounds(m)] * len(results.sizes) for m in results.methods}
    kilobytes = results.by_size(lambda o: (o["message_bytes"] + o["document_bytes"]) / 1e3)
    times = {
        method: [results.rounds(method) * _ROUND_TRIP_MS + 8 * size / _LINK_MBIT for size in sizes]
        for method, sizes in kilobytes.items()
    }
    return [
        Panel("Rounds", rounds, plotted=False),
        Panel("Messages, kB", results.by_size(lambda o: o["message_bytes"] / 1e3)),
        Panel("Messages and documents, kB", kilobytes, plotted=False),
        Panel("Modelled time with documents, ms", times),
    ]
