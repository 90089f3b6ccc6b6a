"""One document that is put together from texts of its own and the files that it carries."""

import binascii
import io
import re
from collections.abc import Iterator
from mimetypes import MimeTypes

from p3_common.text.searchable import Text
from p3_readers.base import Notice, ReadNested, ReadOptions
from p3_readers.characters import decoding
from p3_readers.characters.text_builder import TextBuilder

CUT_SHORT = Notice("Its encoding is cut short or damaged, so some of it may be missing.")
NO_TEXT = Notice("It has no text, so it is not searchable.")
ELSEWHERE = Notice("It refers to an attachment that is not in the file, and so is not searched.")
ENCODED_PDF = "JVBERi0x"
"""How a PDF starts in base64."""

_BUILT_IN_TYPES = MimeTypes()
_NOT_BASE64 = re.compile(rb"[^A-Za-z0-9+/=]+")
_URL_SAFE = bytes.maketrans(b"-_", b"+/")
_CHARSET = re.compile(r"""(?i)charset\s*=\s*["']?([\w:.-]+)""")


def from_base64(encoded: bytes) -> tuple[bytes, bool]:
    """All that can be decoded, and whether that is all. Some programs pad every line."""
    if b"+" not in encoded and b"/" not in encoded:
        encoded = encoded.translate(_URL_SAFE)
    pieces, is_whole = [], True
    for digits, padding in re.findall(rb"([^=]+)(=*)", _NOT_BASE64.sub(b"", encoded)):
        spare = len(digits) % 4
        is_whole = is_whole and (spare == 0 or (spare > 1 and bool(padding)))
        pieces.append(binascii.a2b_base64(digits[: len(digits) - (spare == 1)] + b"=="))
    return b"".join(pieces), is_whole


def name_for(media_type: str) -> str:
    """A file name whose extension tells the format."""
    kind = media_type.partition(";")[0].strip().lower()
    if kind.endswith(("html", "xhtml+xml")):
        return "part.html"
    if syntax := re.search(r"[/+](json|xml)\b", kind):
        return f"part.{syntax[1]}"
    return "part" + (_BUILT_IN_TYPES.guess_extension(kind) or "")


class Composite:
    def __init__(self, options: ReadOptions, read_nested: ReadNested) -> None:
        self.options = options
        self._read_nested = read_nested
        self._builder = TextBuilder(options.max_bytes)
        self._notices: dict[Notice, None] = {}
        self._attachments = 0

    def add(self, *texts: str) -> None:
        """No phrase runs from one of them into the next."""
        self._builder.add_aside(*texts)

    def note(self, *notices: Notice) -> None:
        self._notices |= dict.fromkeys(notices)

    def decode(self, content: bytes, charset: str | None) -> str:
        chosen = None if charset or content.isascii() else self.options.encoding
        encoding = decoding.detect(io.BytesIO(content), chosen, charset)
        self.note(*encoding.notices)
        return encoding.decode(content)

    def attach(self, content: bytes, media_type: str = "", name: str = "") -> None:
        if not content.strip():
            return
        self._attachments += 1
        charset = _CHARSET.search(media_type)
        name = name if "." in name else name_for(media_type)
        text, notices = self._read_nested(name, content, charset[1] if charset else None)
        self.add(*text.fields())
        if not text.content and not notices:
            notices = [NO_TEXT]
        self.note(*(Notice(f"Attachment {self._attachments}: {each.message}") for each in notices))

    def from_base64(self, encoded: str) -> bytes:
        content, is_whole = from_base64(encoded.rpartition(";base64,")[2].encode())
        if not is_whole:
            self.note(Notice(f"Attachment {self._attachments + 1}: {CUT_SHORT.message}"))
        return content

    def notices(self) -> Iterator[Notice]:
        return iter(self._notices)

    def finish(self) -> Text:
        return self._builder.finish()
