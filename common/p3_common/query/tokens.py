"""What was typed, cut into operators, brackets, scopes and terms."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from p3_common.query import notes
from p3_common.query.dates import dates_in
from p3_common.text.words import split

FOLDER = "in"
_QUOTES = '"“”„‟«»＂「」『』〝〞'
# Each character stays one character, so a value can be cut from what was typed.
_PLAIN = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F) if chr(code) != "＼"}
    | dict.fromkeys(map(ord, _QUOTES), ord('"'))
    | dict.fromkeys(map(ord, "−–"), ord("-"))
    | {ord("〜"): ord("~")}
)
_ESCAPED = re.compile(rf"\\([\\{_QUOTES}])")
_TO_ESCAPE = re.compile(rf"[\\{_QUOTES}]")

_BLANKS = re.compile(r"[\s\u200b\u200e\u200f\ufeff]*+")
_OPERATOR = re.compile(r'[()]|(?:AND|OR|NOT)(?![^\s()"])|-(?=[^\s)-])')
_QUOTED = re.compile(r'(=?)"((?:[^"\\]|\\.)*+)"(?:~([0-9]{1,9}))?(~?)', re.DOTALL)
_QUOTED_PLAINLY = re.compile(r'(=?)"([^"]*+)"(?:~([0-9]{1,9}))?(~?)')
# A bracket that opens and closes inside a term is part of it, and so is an inch mark.
_BARE = re.compile(r'(?:[^\s()"]|(?<=[^\s(])\([^\s()"]*+\)|(?<=[0-9])"(?!\S))++')
_BRACKETED = re.compile(r"-?\((?=.* (?:AND|OR|NOT) ).*\)")
_LOOSE_MARK = re.compile(r"(?<=[^~])~[0-9]?[.,;?!]?\Z")
_NAME = r"[^\W\d_][^\s:=<>()\"/?&@*,;]{0,255}+"
_SCOPE = re.compile(rf"({_NAME})(?::?(<=|>=|<|>)|:(?!//)|(=))(?=[^\s)])")
_SPACED_SCOPE = re.compile(rf"({_NAME}) ?(<=|>=|<|>|=) ?(?=[^\s)])")
_SPACED_DATE = re.compile(r"\w{1,9}\.? (?:of )?\w{1,9}(?:[.,]? |,)[0-9]{4}(?=[.,;?!]?(?![^\s)]))")


class Scope(NamedTuple):
    """What stands before a term or a bracket: `in:`, `subject:` or `hr>`."""

    field: str | None
    """None for a folder."""
    operator: str

    @property
    def takes_words(self) -> bool:
        return self.field is not None and self.operator == ":"


class Typed(NamedTuple):
    text: str
    quoted: bool = False
    literal: bool = False
    loose: bool = False
    between: int | None = None
    whole: str = ""
    """The text of a bare term with any `~` at its end, which a value or a folder may have."""


Token = str | Scope | Typed
"""A string is a bracket, `AND`, `OR` or `NOT`."""


def quoted(text: str) -> str:
    return '"' + _TO_ESCAPE.sub(r"\\\g<0>", text) + '"'


def joined(arguments: Sequence[str]) -> str:
    """A command line's query. Among several arguments, one with a space in it is a phrase."""
    return arguments[0] if len(arguments) == 1 else " ".join(map(_requoted, arguments))


def _requoted(argument: str) -> str:
    """The shell took the quotes from `-"chest pain"` and `in:"Ada Marsh"` too."""
    plain = argument.translate(_PLAIN)
    if len(plain.split()) < 2 or _QUOTED_PLAINLY.search(plain):
        return argument
    if _BRACKETED.fullmatch(plain):  # A shell wants quotes around brackets.
        return argument
    start = int(plain.startswith("-") and plain[1].isalpha())
    if scope := _SCOPE.match(plain, start):
        start = scope.end()
        if plain[start] == "(" and plain.endswith(")"):
            return argument
    mark = re.search(r"~[0-9]{0,9}\Z", plain)
    end = mark.start() if mark else len(plain)
    return argument[:start] + quoted(argument[start:end]) + argument[end:]


def tokens(
    typed: str,
    fields: Callable[[], Collection[str]] | None,
    prose: bool,
    note: Callable[[str], None],
) -> Iterator[Token]:
    """In `prose`, such as `p<0.05`, a comparison needs a field that exists."""
    plain = typed.translate(_PLAIN)
    noted: set[bool] = set()

    def scope_at(position: int) -> tuple[Scope, int] | None:
        tight = _SCOPE.match(plain, position)
        match = tight or _SPACED_SCOPE.match(plain, position)
        field = " ".join(split(match[1])) if match else ""
        if not match or not field[:1].isalpha():
            return None
        operator = next(filter(None, match.groups()[1:]), ":")
        if match[1].lower() == FOLDER and operator == ":":
            return Scope(None, operator), match.end()
        if fields is not None and field not in fields():
            compared = operator != ":"
            if not tight or (compared and prose):
                return None
            if compared not in noted:  # Finding the nearest fields is slow.
                noted.add(compared)
                note(notes.no_such_field(field, fields(), compared))
            if not compared:
                return None
        return Scope(field, operator), match.end()

    position, scoped = 0, False
    while (blanks := _BLANKS.match(plain, position)) and (position := blanks.end()) < len(plain):
        token: Token
        # What follows a scope is its value, even if it is `-5` or `OR`.
        if (match := _OPERATOR.match(plain, position)) and (not scoped or match[0] == "("):
            if match[0] == "-" and plain[match.end()].isdigit():
                note(notes.MINUS)
            token, position = match[0].replace("-", "NOT"), match.end()
        elif not scoped and (found := scope_at(position)):
            token, position = found
        elif match := _QUOTED.match(plain, position) or _QUOTED_PLAINLY.match(plain, position):
            text = _ESCAPED.sub(r"\1", typed[match.start(2) : match.end(2)])
            between = int(match[3]) if match[3] else None
            token = Typed(text, True, bool(match[1]), bool(match[4]), between, text)
            position = match.end()
        elif match := _spaced_date(plain, position) or _BARE.match(plain, position):
            whole, mark = typed[position : match.end()], _LOOSE_MARK.search(match[0])
            token = Typed(whole[: mark.start()] if mark else whole, loose=bool(mark), whole=whole)
            position = match.end()
        else:
            note(notes.STRAY_QUOTE if plain[position] == '"' else notes.STRAY_BRACKET)
            position += 1
            continue
        scoped = isinstance(token, Scope)
        yield token


def _spaced_date(plain: str, position: int) -> re.Match[str] | None:
    match = _SPACED_DATE.match(plain, position)
    return match if match and dates_in(match[0].lower(), None) else None
