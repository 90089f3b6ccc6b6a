"""The escape sequences with which programs colour their output, and which logs keep."""

import re

# ECMA-48: a control sequence, a command such as a link, or an escape as from `tput sgr0`.
_SEQUENCE = re.compile(
    r"(?:\x1b\[|\x9b(?=[\d;]+m))[0-?]*[ -/]*(?P<final>[@-~])"
    r"|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)"
    r"|\x1b(?:[()][0-9A-Z]|[78=>])"
)
_MOVES = frozenset("ABCDEFGHdf")


def without_terminal_codes(text: str) -> str:
    """A change of colour may lie within a word, but a move of the cursor ends one."""
    if "\x1b" not in text and "\x9b" not in text:
        return text
    return _SEQUENCE.sub(lambda sequence: " " if sequence["final"] in _MOVES else "", text)
