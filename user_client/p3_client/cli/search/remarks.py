"""What `p3 search` says on standard error: notes, and after no hits a next step."""

from typing import TYPE_CHECKING

import click

from p3_client.cli.search import arguments
from p3_client.cli.shared import counted
from p3_common.errors import P3Error
from p3_common.process.commands import tell

if TYPE_CHECKING:
    from p3_client.search.advice.hints import Hint
    from p3_client.search.question import Question
    from p3_client.search.results import Results


def on_search(results: "Results", typed: "Question", output_flags: list[str]) -> None:
    for note in (*arguments.notes(), *results.notes):
        tell(note)
    if results or typed.limit == 0:
        return
    tell(f"Nothing found for {results.understood}.")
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
        tell(f"  {_command(hints[0], typed, output_flags)}")


def _command(hint: "Hint", typed: "Question", output_flags: list[str]) -> str:
    """For the same user, and with the order, limit and kind of output that were typed."""
    from p3_client.search.question import Question, shell_line

    name, *rest = hint.arguments
    if hint.search:
        again = {**hint.search, "sort": typed.sort, "limit": typed.limit}
        name, *rest = Question.of(**again).command(*output_flags)
    profile = click.get_current_context().ensure_object(dict).get("profile")
    return shell_line(["p3", name, *(["--profile", str(profile)] if profile else []), *rest])
