"""Prints results as Markdown tables."""

from collections.abc import Iterable, Sequence

import click


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    click.echo(f"\n## {title}\n")
    for line in lines:
        click.echo("| " + " | ".join(map(_cell, line)) + " |")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def require_right(wrong: int, where: str) -> None:
    if wrong:
        raise SystemExit(f"p3search gave {wrong} wrong answers {where}.")
