"""JSON as people write it: with comments, trailing commas and Markdown fences."""

import json
import re
from collections.abc import Iterator

# An object becomes a tuple of pairs, so that a repeated key loses no value.
DECODER = json.JSONDecoder(
    object_pairs_hook=tuple, parse_int=str, parse_float=str, parse_constant=str, strict=False
)
# Joined files have a byte-order mark midway, DOS files end in 1A, and RFC 7464 starts with 1E.
PADDING = " \t\r\n\ufeff\x1a\x1e\x00"
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_COMMENT = re.compile(rf"(?s){_STRING}|((?://|#|```|~~~)[^\r\n]*|/\*.*?(?:\*/|\Z))")
_TRAILING_COMMA = re.compile(rf"(?s){_STRING}|(,)(?=\s*+(?:[\]}}]|\Z))")
_BETWEEN = re.compile(f"[{PADDING},]*")
_TOKEN = re.compile(rf"(?s)({_STRING})(\s*:)?|-?\d[\d.eE+-]*")


def tidied(source: str) -> tuple[str, list[str]]:
    """Strict JSON with everything at the same line and column, and the comments that it had."""
    comments = []

    def blank(found: re.Match[str]) -> str:
        if found[1] and found[1][0] in "/#":
            comments.append(found[1])
        return re.sub(r"[^\r\n]", " ", found[1]) if found[1] else found[0]

    return _TRAILING_COMMA.sub(blank, _COMMENT.sub(blank, source)), comments


def decode(source: str) -> tuple[object, list[str]]:
    """The value, and the comments."""
    try:
        return DECODER.decode(source), []
    except json.JSONDecodeError:
        strict, comments = tidied(source)
        return DECODER.decode(strict), comments


def values_in_turn(strict: str, start: int, end: int) -> Iterator[tuple[object, int, int]]:
    """Values that follow each other, with or without commas, and where each starts and ends."""
    while (between := _BETWEEN.match(strict, start)) and between.end() < end:
        value, start = DECODER.raw_decode(strict, between.end())
        yield value, between.end(), start


def is_cut(line: str, error: json.JSONDecodeError) -> bool:
    """Whether a value stops short, perhaps with what its writer wrote after a restart behind it."""
    if not line.startswith(("{", "[")):
        return False
    rest = line[error.pos :]
    if error.msg.startswith("Unterminated") or re.fullmatch(r"\\?u?[\w.+-]{0,4}", rest):
        return True
    restart = line.rfind("{", 1, error.pos + 1)
    try:
        return restart > 0 and bool(DECODER.decode(line[restart:]))
    except json.JSONDecodeError:
        return False


def salvaged(line: str) -> list[str]:
    """The strings and numbers of a line that is cut, without its keys."""
    restart = re.search(r'(?<![:,\[\s])\s*\{(?="\w+"\s*:)', line[1:])
    parts = [line[: restart.start() + 1], line[restart.start() + 1 :]] if restart else [line]
    return [
        _unquoted(token[1]) if token[1] else token[0]
        for part in parts
        for token in _TOKEN.finditer(part)
        if not token[2]
    ]


def _unquoted(string: str) -> str:
    for whole in (string, re.sub(r"\\u\w{0,3}$", "", string) + '"'):
        try:
            return str(DECODER.decode(whole))
        except json.JSONDecodeError:
            continue
    return string
