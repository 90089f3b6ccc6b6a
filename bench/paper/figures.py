"""An experiment's numbers, as Markdown tables and as a plot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

_STYLES = {
    "paper": ("#0072b2", "o"),
    "hardened": ("#009e73", "s"),
    "conjunctive": ("#e69f00", "^"),
    "psse": ("#d55e00", "D"),
    "psse-padded": ("#cc79a7", "v"),
    "plain": ("#555555", "x"),
}
_LOGARITHMIC_SPREAD = 100
_LABELS = {"psse": "PSSE-style", "psse-padded": "PSSE-style, padded"}


@dataclass(frozen=True)
class Panel:
    title: str
    rows: Mapping[str, Sequence[float]]
    """For each method, a value in each of the experiment's columns."""
    plotted: bool = True
    computed: frozenset[str] = frozenset()
    """The methods whose values were worked out, not measured."""

    def label(self, method: str) -> str:
        return _LABELS.get(method, method) + (" (computed)" if method in self.computed else "")


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    note: str
    axis: str
    columns: Sequence[object]
    panels: Sequence[Panel]

    def markdown(self) -> str:
        lines = [f"## {self.title}", "", self.note, "", f"![{self.title}](paper-{self.name}.png)"]
        for panel in self.panels:
            lines += ["", _row(f"{panel.title}, by {self.axis}", *map(str, self.columns))]
            lines.append(_row("---", *["---:"] * len(self.columns)))
            lines += [_row(panel.label(m), *map(_number, row)) for m, row in panel.rows.items()]
        return "\n".join(lines) + "\n"

    def plot(self, folder: Path) -> None:
        panels = [panel for panel in self.panels if panel.plotted]
        figure = Figure(figsize=(4.2 * len(panels) + 2.4, 3.2), layout="constrained")
        legend: dict[str, Line2D] = {}
        for place, panel in enumerate(panels, 1):
            legend |= self._draw(figure.add_subplot(1, len(panels), place), panel)
        figure.legend(legend.values(), legend.keys(), loc="outside right center", frameon=False)
        figure.savefig(folder / f"paper-{self.name}.png", dpi=80)

    def _draw(self, axes: Axes, panel: Panel) -> dict[str, Line2D]:
        lines = {}
        for order, (method, row) in enumerate(panel.rows.items()):
            colour, marker = _STYLES[method]
            # Hollow markers of falling size keep methods with equal values all in sight.
            [lines[panel.label(method)]] = axes.plot(
                row,
                color=colour,
                marker=marker,
                markersize=10 - order,
                fillstyle="none",
                linestyle="--" if method in panel.computed else "-",
            )
        axes.set_xticks(range(len(self.columns)), map(str, self.columns))
        axes.set(title=panel.title, xlabel=self.axis)
        values = [value for row in panel.rows.values() for value in row]
        if 0 < _LOGARITHMIC_SPREAD * min(values, default=0) < max(values, default=0):
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        axes.grid(alpha=0.3)
        return lines


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
