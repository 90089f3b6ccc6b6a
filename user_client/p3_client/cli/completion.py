"""`p3 completion`."""

import click
from click import shell_completion

_SHELLS = {
    "bash": shell_completion.BashComplete,
    "zsh": shell_completion.ZshComplete,
    "fish": shell_completion.FishComplete,
}


@click.command()
@click.argument("shell", type=click.Choice(list(_SHELLS)))
def completion(shell: str) -> None:
    """Print a script that makes the Tab key complete commands and flags.

    \b
    bash: add to ~/.bashrc                  eval "$(p3 completion bash)"
    zsh:  add to ~/.zshrc, after compinit   eval "$(p3 completion zsh)"
    fish: add to ~/.config/fish/config.fish p3 completion fish | source
    """
    root = click.get_current_context().find_root().command
    click.echo(_SHELLS[shell](root, {}, "p3", "_P3_COMPLETE").source())
