"""What the shell made of a query, where that is easily other than was meant."""

from dataclasses import dataclass, field

import click

from p3_client.cli.search.options import flags_with_values

_STRAY = "p3.search.stray"
_TAKE_SEVERAL_WORDS = ("--and", "--or", "--not", "--in")


@dataclass
class _Run:
    """A flag with its value, if it takes one, and the words up to the next flag."""

    flag: list[str]
    words: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class StrayWords:
    """In `fever --not chest pain`, the last word is part of the main phrase."""

    note: str
    repaired: list[str] | None
    """The arguments with those words in the flag's value, if that is likely to have been meant."""


class SearchCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_STRAY] = None if "--" in args else _stray_words(self._runs(args))
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if error.option_name.startswith("--"):
                raise
            raise click.UsageError(
                f"No such option: {error.option_name}. To leave a word out, use --not WORD. "
                "To search for text that starts with a dash, put -- before it.",
                ctx,
            ) from None

    def _runs(self, args: list[str]) -> list[_Run]:
        with_values = flags_with_values(self)
        runs = [_Run([])]
        rest = iter(args)
        for argument in rest:
            flag, equals, value = argument.partition("=")
            if flag in with_values:
                runs.append(_Run([flag, value if equals else next(rest, "")]))
            elif argument.startswith("-"):
                runs.append(_Run([argument]))
            else:
                runs[-1].words.append(argument)
        return runs


def stray_words() -> StrayWords | None:
    found: StrayWords | None = click.get_current_context().meta[_STRAY]
    return found


def _stray_words(runs: list[_Run]) -> StrayWords | None:
    note, repaired = "", []
    begun = is_repaired = False
    for run in runs:
        arguments = [*run.flag, *run.words]
        if len(run.flag) == 2 and run.words:
            (flag, value), words = run.flag, " ".join(run.words)
            takes_several = flag in _TAKE_SEVERAL_WORDS
            if not note and (begun or (takes_several and len(run.words) > 1)):
                note = f'{flag} took only "{value}", and "{words}" is in the main phrase.'
                note += " To give it several words, quote them." * takes_several
            if begun and takes_several:
                arguments, is_repaired = [flag, f"{value} {words}"], True
        repaired += arguments
        begun = begun or bool(run.words)
    return StrayWords(note, repaired if is_repaired else None) if note else None
