"""What a search says on standard error: its reading, notes, and after no hits a next step."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from p3_client.cli.search import arguments
from p3_client.cli.shared import counted
from p3_common.errors import P3Error
from p3_common.process.commands import tell
from p3_common.process.shell import shell_line

if TYPE_CHECKING:
    from p3_client.search.advice.hints import Hint
    from p3_client.search.asked import Asked
    from p3_client.search.finding.inquiry import Inquiry
    from p3_client.search.finding.results import FindResults
    from p3_client.search.question import Question
    from p3_client.search.results import Results


def on_search(results: "Results", typed: "Question", output_flags: list[str]) -> None:
    if stray := arguments.stray_words():
        tell(stray.note)
    for note in results.notes:
        tell(note)
    if results.total or results or typed.limit == 0:
        return
    tell(f"Nothing found for {results.understood}.")
    if stray and stray.repaired:
        tell("Try:")
        tell(f"  {_line('search', *stray.repaired)}")
    else:
        _advise(results, typed, output_flags)


def on_reading(results: "FindResults") -> None:
    if results and results.understood and sys.stderr.isatty():
        tell(f"Read as: {results.understood}")


def on_find(results: "FindResults", typed: "Inquiry", output_flags: list[str]) -> None:
    for note in results.notes:
        tell(note)
    if not results:
        asked = ", ".join([results.understood or "an empty query", *typed.filters()])
        tell(f"Nothing found for {asked}.")
        _advise(results, typed, output_flags)


def _advise(results: "Results | FindResults", typed: "Asked", output_flags: list[str]) -> None:
    try:
        unknown, unsearchable, hints = results.unknown_words, results.unsearchable, results.hints
    except P3Error as error:  # The answer stands without them.
        tell(f"There are no hints: {error}")
        return
    if unknown:
        quoted = " or ".join(f'"{word}"' for word in unknown)
        tell(f"No document has {quoted}.")
    if unsearchable:
        some = f"{counted(unsearchable, 'document')} {'is' if unsearchable == 1 else 'are'}"
        tell(f"{some} not searchable: see `p3 ls --unsearchable`.")
    if hints:
        tell(f"{hints[0].reason} Try:")
        tell(f"  {_line(*_as_typed(hints[0], typed, output_flags))}")


def _as_typed(hint: "Hint", typed: "Asked", output_flags: list[str]) -> Sequence[str]:
    """With the order, limit and kind of output that were typed."""
    if not (asked := hint.search or hint.find):
        return hint.arguments
    again = {**asked, "sort": typed.sort, "limit": typed.limit, "verify": typed.verify}
    return typed.of(**again).command(*output_flags)


def _line(name: str, *rest: str) -> str:
    """A command to paste, for the same user."""

    profile = click.get_current_context().ensure_object(dict).get("profile")
    as_user = ["--profile", str(profile)] if profile and "--profile" not in rest else []
    return shell_line(["p3", *as_user, name, *rest])
