"""Commands that are printed for a user to paste."""

import os
import shlex
from collections.abc import Iterable

from p3_common.process.commands import printable
from p3_common.system import machine

_NAMED = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "\\": r"\\"}


def shell_line(arguments: Iterable[str]) -> str:
    """It holds nothing that `printable` would change, which would make it name something else."""
    return " ".join(map(_for_windows if machine.WINDOWS else _for_posix, arguments))


def _for_posix(argument: str) -> str:
    if printable(argument) == argument:
        return shlex.quote(argument)
    return f"$'{''.join(map(_posix_escape, argument))}'"


def _posix_escape(character: str) -> str:
    if character in _NAMED:
        return _NAMED[character]
    if printable(character) == character and character not in "'!":
        return character
    try:
        encoded = os.fsencode(character)
    except UnicodeEncodeError:
        encoded = character.encode(errors="surrogatepass")
    return "".join(f"\\{byte:03o}" for byte in encoded)  # The bash of macOS knows no \u.


def _for_windows(argument: str) -> str:
    if printable(argument) != argument:  # Only PowerShell can spell a control character.
        return f'"{"".join(map(_powershell_escape, argument))}"'
    plain = shlex.quote(argument) == argument
    return argument if plain else '"' + argument.replace('"', '""') + '"'


def _powershell_escape(character: str) -> str:
    if printable(character) == character and character not in '"“”„$`':
        return character
    return f"$([char]{ord(character)})"
