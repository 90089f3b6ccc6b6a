"""Choosing the passphrase of a new file."""

import sys

from p3_common.process import commands

_SHORT = 12


def warn_if_short(passphrase: str | None) -> None:
    if passphrase and len(passphrase) < _SHORT:
        commands.tell(
            f"Warning: a passphrase of under {_SHORT} characters can be guessed by whoever gets "
            "the file. Four or five random words are better."
        )


def for_backup(*, ask: bool, keys_protected: bool) -> str | None:
    """Keys that have a passphrase do not lose it unremarked."""
    chosen = commands.backup_passphrase(ask=ask or (keys_protected and sys.stdin.isatty()))
    warn_if_short(chosen)
    if keys_protected and not chosen:
        commands.tell(
            "Warning: the owner's keys have a passphrase, but this backup of them has none. "
            "Set P3_PASSPHRASE, or use --passphrase."
        )
    return chosen
