"""How often `--date-from content` is right: `python -m bench.letter_dates LETTERS.jsonl`.

Each line has a `name`, a `text`, and a `date` as 2026-03-04, or null if the letter has none.
`bench/data/letters.jsonl` has 100 letter heads, model-written and model-labelled without sight of
the parser.
"""

import json
from pathlib import Path

import click

from p3_common.query.dates import DATE_ORDERS
from p3_readers.dating import date_of


@click.command()
@click.argument("letters", type=click.Path(exists=True, path_type=Path))
@click.option("--date-order", type=click.Choice(DATE_ORDERS), help="As the owner's.")
def main(letters: Path, date_order: str | None) -> None:
    cases = [json.loads(line) for line in letters.read_bytes().splitlines() if line.strip()]
    right = undated = doubtful = 0
    for case in cases:
        dated = date_of(case["name"], case["text"], date_order)
        day = dated.day.isoformat() if dated else None
        right += day == case["date"]
        doubtful += bool(dated and dated.is_doubtful)
        if day != case["date"]:
            undated += day is None
            click.echo(f"{case['name']}: {day}, but it is of {case['date']}")
    click.echo(
        f"{right} of {len(cases)} right, {undated} left undated, {len(cases) - right - undated} "
        f"wrong. {doubtful} got a notice that they can be read two ways."
    )


if __name__ == "__main__":
    main()
