"""The flags that `p3 search` and `p3 find` share."""

import click

from p3_client.cli.shared import Command, common_options, json_option
from p3_common.process.commands import PATH

_SHARED = (
    click.option("--loose", is_flag=True, help="Also other forms, typing slips, and 5mg for 5 mg."),
    click.option("--language", metavar="NAME", help="Of the words' forms.  [default: english]"),
    click.option("--literal", is_flag=True, help="Signs must be as typed: HIV+ is not HIV-."),
    click.option("--in", "in_", metavar="FOLDER", multiple=True, help="Only in this folder."),
    click.option("--since", metavar="DATE", help="Only documents of this date or later."),
    click.option("--until", metavar="DATE", help="Only documents of this date or earlier."),
    click.option(
        "--verify/--no-verify",
        default=None,
        help="Have the owner check that no match was left out.  [default: P3_VERIFY, or no]",
    ),
    click.option("-l", "--list", "as_list", is_flag=True, help="Only the names."),
    click.option("-c", "--count", "as_count", is_flag=True, help="Only their count."),
    json_option,
    click.option(
        "--limit", type=click.IntRange(0, 1 << 62), metavar="N", help="At most N documents."
    ),
    click.option("--save", type=PATH, metavar="DIR", help="Write the originals into this folder."),
    click.option("--stats", is_flag=True, help="Time, bytes, candidates and pairings."),
)


def searching_options(command: Command) -> Command:
    command = common_options(command)
    for option in reversed(_SHARED):
        command = option(command)
    return command


def flags_with_values(command: click.Command) -> set[str]:
    options = (each for each in command.params if isinstance(each, click.Option))
    return {flag for each in options if not each.is_flag for flag in each.opts}
