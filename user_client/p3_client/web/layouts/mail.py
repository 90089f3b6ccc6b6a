"""Labels for the text of a mail or a mailbox, which itself holds only the headers' values.

The original says what to expect, and each value is then looked for as a line of the text. One that
is not found gets no label, so a mail that is read otherwise here still shows all of its text.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from email.errors import MessageError
from email.header import decode_header, make_header
from email.message import Message
from email.parser import BytesParser

from p3_client.web.excerpt import Label

MOST_BYTES = 16 << 20

_NAME = re.compile(r"(?i)\.(eml|emlx|mbox|mbx)(#[^/]*)?\Z")
_SEPARATOR = re.compile(rb"^From \S+ .*\d:\d\d.*\n(?=[!-9;-~]+:)|\A\d+\s*\n", re.MULTILINE)
_HEADERS = ("From", "Sender", "Reply-To", "To", "Cc", "Bcc", "Subject", "Date", "Message-ID")
_LABELS = {name.lower(): name for name in (*_HEADERS, "Keywords", "Comments")}


def is_mail(name: str) -> bool:
    return bool(_NAME.search(name))


def labels(original: bytes, text: str) -> list[Label]:
    lines = _Lines(text)
    sources = [source for source in _SEPARATOR.split(original) if source.strip()]
    found: list[Label] = []
    with suppress(RecursionError):  # Of parts within parts.
        for number, source in enumerate(sources, 1):
            title = f"Message {number:,} of {len(sources):,}" if len(sources) > 1 else ""
            found += _of_message(BytesParser().parsebytes(source), title, lines)
    return found


def _of_message(message: Message, title: str, lines: "_Lines") -> Iterator[Label]:
    for part in message.walk():
        headers = [(_LABELS.get(name.lower()), value) for name, value in part.raw_items()]
        named = [(name, _decoded(value)) for name, value in headers if name and value.strip()]
        if placed := lines.take(named):
            if title and part is message:
                yield Label(placed[0][1], "message", title)
            yield from (Label(start, "header", name) for name, start in placed)
            yield Label(lines.position, "body")
        with suppress(LookupError, ValueError):
            if placed := lines.take([("Attachment", _decoded(part.get_filename("")))]):
                yield Label(placed[0][1], "attachment", "Attachment")
                yield Label(lines.position, "body")


def _decoded(value: str) -> str:
    value = value.encode(errors="surrogateescape").decode(errors="replace")
    with suppress(LookupError, MessageError, ValueError):
        return str(make_header(decode_header(re.sub(r"[\r\n]", "", value))))
    return value


class _Lines:
    """Finds values as whole lines of a text, each after the one before."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.position = 0
        self._misses_left = 100  # Each costs a pass over the rest.

    def take(self, named: list[tuple[str, str]]) -> list[tuple[str, int]]:
        """The first may lie anywhere ahead, and the others follow it line by line."""
        placed: list[tuple[str, int]] = []
        for name, value in named:
            if placed:
                start, end = self.position, self._end_of_line(self.position)
                is_same = _bare(self._text[start:end]) == _bare(value)
                placed.append((name if is_same else "", start))
            elif (start := self._find(value)) >= 0:
                placed.append((name, start))
            else:
                continue
            self.position = self._end_of_line(start)
        return placed

    def _find(self, value: str) -> int:
        word, start = max(value.split(), key=len, default=""), self.position
        while word and self._misses_left and (at := self._text.find(word, start)) >= 0:
            line, start = self._text.rfind("\n", 0, at) + 1, self._end_of_line(at)
            if _bare(self._text[line:start]) == _bare(value):
                return line
        self._misses_left -= bool(word and self._misses_left)
        return -1

    def _end_of_line(self, start: int) -> int:
        return self._text.find("\n", start) + 1 or len(self._text)


def _bare(line: str) -> str:
    return "".join(line.split())
