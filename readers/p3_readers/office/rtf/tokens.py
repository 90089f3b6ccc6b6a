"""RTF's syntax: groups in braces, control words, and bytes of text."""

import re
from collections.abc import Iterator

_TOKEN = re.compile(
    rb"\\([a-zA-Z]{1,32})(-?\d{1,10})? ?|((?:\\'[0-9a-fA-F]{2})++)|\\(.)|([{}])|([^\\{}\r\n\0]+)",
    re.DOTALL,
)

Control = tuple[str, int | None]
"""A control word with its number, a control symbol, or a brace."""


def tokens(content: bytes) -> Iterator[Control | bytes]:
    position = 0
    while token := _TOKEN.search(content, position):
        position = token.end()
        word, number, escapes, symbol, brace, text = token.groups()
        if word == b"bin":
            position += max(0, int(number or 0))
        elif word:
            yield word.decode(), int(number) if number else None
        elif escapes:
            yield bytes.fromhex(escapes.replace(b"\\'", b"").decode())
        elif text or symbol in (b"\\", b"{", b"}"):
            yield text or symbol
        else:
            yield (symbol or brace).decode("latin-1"), None
