"""The text of a message's headers."""

import binascii
import io
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate, parsedate_to_datetime
from itertools import groupby

from p3_readers.attachments import CUT_SHORT, from_base64
from p3_readers.base import Fields, Notice, ReadOptions
from p3_readers.characters import decoding
from p3_readers.characters.dates import iso_date

_SEARCHED = re.compile(
    "subject|from|sender|reply-to|to|cc|bcc|date|keywords|comments|message-id", re.IGNORECASE
)
# RFC 2047. White space between two encoded words is no part of the text.
_ENCODED_WORD = re.compile(
    rb"=\?([^?*\s]*)(?:\*[\w-]*)?\?([bq])\?(.*?)(?:\?=(?:\s+(?==\?))?|\??$)", re.IGNORECASE
)
_FIRST_BLOCK = re.compile(rb"(?:[^\r\n].*\n)*+")
_NAME = re.compile(rb"([!-9;-~]+)[ \t]*:")
_DECISIVE = re.compile(rb"(?im)^(?:content-[\w-]+|subject|mime-version)[ \t]*:")


def with_mended_headers(source: bytes) -> bytes:
    """At a line that is wrongly folded, Python takes all later headers for the body."""
    block = _FIRST_BLOCK.match(source)
    decisive = list(_DECISIVE.finditer(block[0])) if block and _NAME.match(source) else []
    if not decisive:
        return source
    end = decisive[-1].end()
    lines = [
        name[1] + b":" + line[name.end() :] if (name := _NAME.match(line)) else b" " + line.lstrip()
        for line in source[:end].split(b"\n")
    ]
    return b"\n".join(lines) + source[end:]


def mail_fields(headers: Iterable[tuple[str, str]]) -> Fields:
    """The date is the sender's day, as `2026-03-04`."""
    fields = []
    for name, value in headers:
        if name == "date":
            value = (
                "{:04}-{:02}-{:02}".format(*day[:3])
                if (day := parsedate(value))
                else iso_date(value)
            )
        if value := " ".join(value.split()):
            fields.append((name, value))
    return tuple(dict.fromkeys(fields))


def time_sent(header: str) -> datetime | None:
    try:
        sent = parsedate_to_datetime(header)
        return sent.replace(tzinfo=sent.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        return None


class Headers:
    """Of one message. What had to be guessed is collected in `notices`."""

    def __init__(self, message: Message, options: ReadOptions) -> None:
        self._chosen = options.encoding
        # Bytes that stand in a header unencoded are likeliest in the charset of the body.
        self._charset = next(filter(None, message.get_charsets()), None)
        self.notices: list[Notice] = []

    def searched(self, part: Message) -> list[str]:
        values = [value for name, value in part.items() if _SEARCHED.fullmatch(name)]
        return [*map(self.decode, values), self.file_name(part)]

    def fields(self, message: Message) -> Fields:
        return mail_fields(
            (name.lower(), self.decode(value))
            for name, value in message.items()
            if name.lower() in ("from", "to", "cc", "bcc", "subject", "date")
        )

    def file_name(self, part: Message) -> str:
        name = part.get_param("filename", header="content-disposition") or part.get_param("name")
        if isinstance(name, tuple):  # RFC 2231, with a character for each byte.
            return self._text(name[2].encode("latin-1", "replace"), name[0])
        return self.decode(name or "").strip()

    def decode(self, value: str) -> str:
        raw = re.sub(r"[\r\n]", "", value).encode("utf-8", "surrogateescape")
        pieces: list[tuple[str | None, bytes]] = []
        done = 0
        for word in _ENCODED_WORD.finditer(raw):
            pieces += [
                (None, raw[done : word.start()]),
                (word[1].decode("latin-1").lower(), self._bytes(word)),
            ]
            done = word.end()
        pieces.append((None, raw[done:]))
        # A character's bytes may be spread over two encoded words.
        return "".join(
            self._text(b"".join(content for _, content in group), charset)
            for charset, group in groupby((p for p in pieces if p[1]), lambda piece: piece[0])
        )

    def _bytes(self, word: re.Match[bytes]) -> bytes:
        if not word[0].rstrip().endswith(b"?="):
            self.notices.append(CUT_SHORT)
        if word[2] in b"qQ":
            return binascii.a2b_qp(word[3], header=True)
        return from_base64(word[3])[0]

    def _text(self, content: bytes, charset: str | None) -> str:
        chosen = None if charset or content.isascii() else self._chosen
        encoding = decoding.detect(io.BytesIO(content), chosen, charset or self._charset)
        self.notices += encoding.notices
        return encoding.decode(content)
