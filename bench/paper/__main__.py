"""python -m bench.paper CORPUS"""

import math
from pathlib import Path

import click

from bench.paper import dataset
from bench.paper.experiments import METHODS, Experiments
from bench.paper.report import write_report
from bench.paper.results import Results
from p3_common.errors import P3Error

_PHRASES_A_LENGTH = 30
_QUICK_PHRASES_A_LENGTH = 3
_SAMPLE_DOCUMENTS = 250
_QUICK_SAMPLE_DOCUMENTS = 10


@click.command()
@click.argument(
    "corpus", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@click.option("--quick", is_flag=True, help="Run on a little made-up text, in place of CORPUS.")
@click.option(
    "--queries",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="JSON lines with `set`, `query` and `documents`. By default, phrases are drawn.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    help="By default results/paper, or results/paper-quick.",
)
@click.option(
    "--method", "methods", multiple=True, type=click.Choice(METHODS), help="By default, all."
)
def main(
    corpus: Path | None,
    quick: bool,
    queries: Path | None,
    out: Path | None,
    methods: tuple[str, ...],
) -> None:
    """Redo the paper's evaluation on CORPUS, a folder of text files.

    A run resumes from the steps saved in OUT/steps. Remove a folder there to measure it again.
    """
    out = out or Path("results", "paper-quick" if quick else "paper")
    if quick and not corpus and not queries:
        corpus = out / "corpus"
        dataset.make_up_corpus(corpus)
    elif quick or not corpus:
        raise click.UsageError("Give a CORPUS folder, or else --quick, which makes its own data.")
    try:
        results = _measure(corpus, queries, out, methods or METHODS, quick)
    except P3Error as error:
        raise click.ClickException(str(error)) from error
    click.echo(f"Wrote {write_report(results, out)}, with its plots beside it.")
    for method in results.methods:
        if method != "conjunctive" and results.exact_answers(method) < len(results.searches):
            raise click.ClickException(f"{method} gave wrong answers. See the top of the report.")


def _measure(
    corpus: Path, queries: Path | None, out: Path, methods: tuple[str, ...], quick: bool
) -> Results:
    paths = dataset.list_documents(corpus)
    if queries:
        searches = dataset.read_searches(queries)
    else:
        searches = dataset.draw_searches(
            paths, _QUICK_PHRASES_A_LENGTH if quick else _PHRASES_A_LENGTH
        )
    sampled = _QUICK_SAMPLE_DOCUMENTS if quick else _SAMPLE_DOCUMENTS
    sample = dataset.Part("sample", paths[:: math.ceil(len(paths) / sampled)])
    experiments = Experiments(out, dataset.divide(paths), sample, searches)
    experiments.require_same_inputs()
    return Results(experiments, methods)


if __name__ == "__main__":
    main()
