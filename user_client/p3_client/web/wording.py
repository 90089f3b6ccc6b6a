"""How names, numbers and the library's messages are put on the page. Templates do the escaping."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from unicodedata import bidirectional

from p3_client.documents import dates
from p3_common.process.commands import printable

_CONTROLS = {
    "--again": "“Add again what was moved”",
    "--any": "“Any word”",
    "--encoding": "`p3 add --encoding`",
    "--in": "“Folder”",
    "--literal": "“Signs as typed”",
    "--loose": "“Word forms”",
    "--since": "“From”",
    "--split": "“Split mailboxes”",
    "--time-field": "`p3 add --time-field`",
    "--until": "“To”",
    "--verify": "“Verify”",
}
_SHORT_NAME = 30
_FLAG = re.compile(r"`[^`]*`|--[a-z-]+\b")


def for_the_page(message: str) -> str:
    """The library speaks of flags, and the page has controls. A command in backticks stays."""
    return _FLAG.sub(lambda found: _CONTROLS.get(found[0], found[0]), printable(message))


def base_name(name: str) -> str:
    return printable(name.rstrip("/").rpartition("/")[2] or name)


def stem_and_ending(name: str) -> tuple[str, str]:
    """Apart in a right-to-left name, whose `12.txt` would otherwise be drawn as `txt.12`."""
    stem, dot, ending = name.rpartition(".")
    if ending.isascii() and any(bidirectional(letter) in ("R", "AL") for letter in stem):
        return stem, dot + ending
    return name, ""


def breakable(name: str) -> list[str]:
    """A long name in the pieces between which a line may end."""
    return re.split("(?<=_)", name) if len(name) > _SHORT_NAME else [name]


def folder_of(name: str) -> str:
    return name.rstrip("/").rpartition("/")[0]


def in_natural_order(name: str) -> list[tuple[str, int]]:
    """A key by which `scan 9` comes before `scan 10`."""
    runs = re.findall(r"([^0-9]*)([0-9]{0,30})", name.casefold())
    return [(letters, int(digits or -1)) for letters, digits in runs]


def trail(folder: str) -> list[str]:
    """A folder and those above it, from the top."""
    parts = folder.split("/") if folder else []
    return ["/".join(parts[: depth + 1]) for depth in range(len(parts))]


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or f'{noun}s'}"


def size(count: float) -> str:
    if count < 1000:
        return counted(int(count), "byte")
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 999.5 or unit == "TB":
            break
    return f"{count:.1f} {unit}" if count < 9.95 else f"{count:,.0f} {unit}"


def day(when: datetime | None) -> str:
    if when is None:
        return "No date"
    when = dates.local(when)
    return f"{when.day} {when:%b} {when.year}"


def moment(when: datetime) -> str:
    return f"{day(when)}, {dates.local(when):%H:%M:%S}"


def marked(text: str, places: Iterable[tuple[int, int]]) -> Iterator[tuple[str, bool]]:
    """The text in pieces, each with whether it is a match."""
    done = 0
    for start, end in places:
        yield text[done:start], False
        yield text[start:end], True
        done = end
    yield text[done:], False
