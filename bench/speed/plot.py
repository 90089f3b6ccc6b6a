"""Draws the comparison."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from bench.speed.comparison import PRODUCT, Result

_ENCRYPTED = (PRODUCT, "Findex")


def draw(results: Mapping[str, Result], path: Path) -> None:
    panels = {
        "Build (s)": [result.build for result in results.values()],
        "Median search, length sets (ms)": [result.length.median for result in results.values()],
        "Median search, common set (ms)": [result.common.median for result in results.values()],
    }
    labels = [f"{name} ({'encrypted' if name in _ENCRYPTED else 'plain'})" for name in results]
    colours = ["#1f6fb2" if name == PRODUCT else "#a9a9a9" for name in results]
    figure = Figure(figsize=(10, 2.4), layout="constrained")
    for axes, (title, values) in zip(
        figure.subplots(1, 3, sharey=True), panels.items(), strict=True
    ):
        axes.bar_label(axes.barh(labels, values, color=colours), fmt="%.3g", padding=3)
        axes.set_title(title, fontsize=10)
        axes.margins(x=0.18)
        axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
