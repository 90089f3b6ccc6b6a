"""From the arguments that a shell hands over to the query that was typed."""

import re
from collections.abc import Sequence

import click

from p3_client.cli.search.options import flags_with_values

_LONG_FLAG = re.compile(r"--[A-Za-z][\w-]*(=.*)?", re.DOTALL)


class QueryCommand(click.Command):
    """Only a whole short flag is one, so `-c` counts and `-cough` is part of the query."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with_values = flags_with_values(self)
        known = {flag for each in self.get_params(ctx) for flag in each.opts if flag[0] == "-"}
        flags: list[str] = []
        query: list[str] = []
        rest = iter(args)
        for argument in rest:
            if argument == "--":
                query += rest
            elif argument in with_values:
                if (value := next(rest, None)) is None:
                    return super().parse_args(ctx, [*flags, argument])  # Click says what it lacks.
                flags += [argument, value]
            elif argument in known or _LONG_FLAG.fullmatch(argument):
                flags.append(argument)
            else:
                query.append(argument)
        return super().parse_args(ctx, [*flags, "--", *query])


def query_of(arguments: Sequence[str]) -> str:
    from p3_common.query.tokens import joined  # `--help` does without the word rules.

    return joined(arguments)
