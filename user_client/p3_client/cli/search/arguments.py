"""What the shell made of a query, where that is easily other than was meant."""

import click

_NOTES = "p3.search.notes"
_TAKE_SEVERAL_WORDS = ("--and", "--or", "--not", "--in")


class SearchCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = list(args)
        ctx.meta[_NOTES] = self._on_stray_words(typed)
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

    def _on_stray_words(self, args: list[str]) -> list[str]:
        """In `fever --not chest pain`, the last word is part of the main phrase."""
        options = (each for each in self.params if isinstance(each, click.Option))
        with_values = {flag for each in options if not each.is_flag for flag in each.opts}
        runs: list[tuple[str, str, list[str]]] = [("", "", [])]  # A flag, its value, then words.
        rest = iter(args)
        for argument in rest:
            flag, equals, value = argument.partition("=")
            if argument == "--":
                break
            if flag in with_values:
                runs.append((flag, value if equals else next(rest, ""), []))
            elif argument.startswith("-"):
                runs.append((flag, "", []))
            else:
                runs[-1][2].append(argument)

        notes, begun = [], False
        for flag, value, words in runs:
            takes_several = flag in _TAKE_SEVERAL_WORDS
            if words and flag in with_values and (begun or (takes_several and len(words) > 1)):
                stray = " ".join(words)
                notes.append(f'{flag} took only "{value}", and "{stray}" is in the main phrase.')
                if takes_several:
                    notes[-1] += f' To give it several words, quote them: {flag} "{value} {stray}"'
            begun = begun or bool(words)
        return notes[:1]


def notes() -> list[str]:
    found: list[str] = click.get_current_context().meta[_NOTES]
    return found
