"""Outlook's messages, as [MS-OXMSG] describes them, read as other mail is.

extract-msg is under the GPL, and python-oxmsg reads neither RTF bodies nor attached messages.
"""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from typing import Protocol

import compressed_rtf  # type: ignore[import-untyped]

from p3_readers.base import Notice, ReadNested, ReadOptions, WholeFile
from p3_readers.characters import charsets, code_pages, decoding
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.mail.headers import mail_fields
from p3_readers.mail.outlook_charsets import charset, page_of_internet, page_of_locale
from p3_readers.office.compound.container import utf16

_CLASS, _SUBJECT, _SENT, _TRANSPORT_HEADERS, _MESSAGE_ID = 0x1A, 0x37, 0x39, 0x7D, 0x1035
_TEXT, _RTF, _HTML = 0x1000, 0x1009, 0x1013
_BODY_CODE_PAGE, _CODE_PAGE, _LOCALE, _RECIPIENT_KIND = 0x3FDE, 0x3FFD, 0x3FF1, 0x0C15
_ATTACHED, _SHORT_NAME, _LONG_NAME, _MEDIA_TYPE, _SHOWN_NAME = (
    0x3701,
    0x3704,
    0x3707,
    0x370E,
    0x3001,
)
_CONTENT_ID = 0x3712
# Each is a name and then its addresses.
_SENDERS = ((0x0C1A, 0x5D01, 0x0C1F), (0x0042, 0x5D02, 0x0065))
_RECIPIENT = (_SHOWN_NAME, 0x39FE, 0x3003)
_SHOWN_RECIPIENTS = {"to": 0x0E04, "cc": 0x0E03, "bcc": 0x0E02}
_ATTACHED_MESSAGE = "__substg1.0_3701000d"
PROPERTIES = "__properties_version1.0"


class Storage(Protocol):
    """Streams by name, and further storages. A missing stream is empty."""

    def __iter__(self) -> Iterator[str]: ...
    def storage(self, name: str) -> "Storage": ...
    def read(self, name: str) -> bytes: ...


def read_msg(
    root: Storage, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    builder = TextBuilder(options.max_bytes)
    message = _Message(root, 32, options, builder, read_nested)
    yield from dict.fromkeys(message.read())
    yield WholeFile(builder.finish(), mail_fields(each for each in message.headers() if each[0]))


def _numbers(storage: Storage, header_bytes: int) -> dict[int, int]:
    listing = storage.read(PROPERTIES)[header_bytes:]
    return dict(struct.iter_unpack("<2xH4xQ", listing[: len(listing) // 16 * 16]))


class _Message:
    def __init__(
        self,
        storage: Storage,
        header_bytes: int,
        options: ReadOptions,
        builder: TextBuilder,
        read_nested: ReadNested,
    ) -> None:
        self._storage = storage
        self._options = options
        self._builder = builder
        self._read_nested = read_nested
        self._notices: list[Notice] = []
        self._numbers = _numbers(storage, header_bytes)

    def read(self) -> Iterator[Notice]:
        self._builder.add_aside(*dict.fromkeys(value for _, value in self.headers()))
        if re.match(r"(?i)ipm\.(contact|appointment|task|schedule|distlist)", self._string(_CLASS)):
            yield Notice("It is not mail, so only its subject, people and notes are searched.")
        seen = set()
        for name, content, declared in self._bodies():
            text, notices = self._read_nested(name, content, declared)
            yield from (Notice(f"Its body: {notice.message}") for notice in notices)
            # Alternatives may differ, so all are read, but one that says the same is left out.
            if (folded := " ".join(text.content.split())) not in seen:
                seen.add(folded)
                self._builder.add_aside(*text.fields())
        for position, attachment in enumerate(self._storages("__attach_version"), 1):
            for notice in self._attachment(attachment):
                yield Notice(f"Attachment {position}: {notice.message}")
        yield from self._notices

    def headers(self) -> Iterator[tuple[str, str]]:
        """Each with the name of its field, if it is one."""
        yield "subject", self._string(_SUBJECT)
        yield from (("from", self._person(self._storage, keys)) for keys in _SENDERS)
        recipients = list(self._storages("__recip_version"))
        for each in recipients:
            kind = {2: "cc", 3: "bcc"}.get(_numbers(each, 8).get(_RECIPIENT_KIND, 1) & 3, "to")
            yield kind, self._person(each, _RECIPIENT)
        if not recipients:
            yield from ((kind, self._string(key)) for kind, key in _SHOWN_RECIPIENTS.items())
        if date := re.search(r"(?im)^date:(.*)", self._string(_TRANSPORT_HEADERS)):
            yield "date", date[1]
        elif ticks := self._numbers.get(_SENT):
            with suppress(OverflowError):
                sent = datetime(1601, 1, 1, tzinfo=UTC) + timedelta(seconds=ticks // 10**7)
                yield "date", format_datetime(sent)
        yield "", self._string(_MESSAGE_ID)

    def _person(self, storage: Storage, keys: tuple[int, ...]) -> str:
        """Exchange's own addresses, which start with a slash, are shown nowhere."""
        parts = dict.fromkeys(self._string(key, storage) for key in keys)
        return " ".join(part for part in parts if not part.startswith("/"))

    def _bodies(self) -> Iterator[tuple[str, bytes, str | None]]:
        if text := self._string(_TEXT):
            yield "body.txt", text.encode(), "utf-8"
        if html := _binary(self._storage, _HTML):
            yield "body.html", html, charset(self._number(_BODY_CODE_PAGE))
        elif text := self._string(_HTML):
            yield "body.html", text.encode(), "utf-8"
        elif packed := _binary(self._storage, _RTF):
            try:
                rtf = compressed_rtf.decompress(packed)
            except Exception:  # It raises nothing more particular.
                self._notices.append(Notice("Its formatted body is damaged, and is not searched."))
            else:
                yield "body.rtf", rtf, None

    def _attachment(self, storage: Storage) -> Iterator[Notice]:
        names = (self._string(key, storage) for key in (_LONG_NAME, _SHORT_NAME, _SHOWN_NAME))
        name = next(filter(None, names), "")
        self._builder.add_aside(name)
        if _ATTACHED_MESSAGE in storage and PROPERTIES in storage.storage(_ATTACHED_MESSAGE):
            inner = storage.storage(_ATTACHED_MESSAGE)
            yield from _Message(inner, 24, self._options, self._builder, self._read_nested).read()
            return
        if self._string(_MEDIA_TYPE, storage).lower().startswith("multipart/"):
            name = "signed.eml"  # Signed mail is kept whole, as its only attachment.
        text, notices = self._read_nested(name, _binary(storage, _ATTACHED), None)
        self._builder.add_aside(*text.fields())
        yield from notices
        if not text.content and not notices and not self._string(_CONTENT_ID, storage):
            yield Notice("It has no text that can be read, so it is not searchable.")

    def _storages(self, prefix: str) -> Iterator[Storage]:
        return (self._storage.storage(name) for name in self._storage if name.startswith(prefix))

    def _string(self, key: int, storage: Storage | None = None) -> str:
        storage = storage or self._storage
        if wide := storage.read(f"__substg1.0_{key:04x}001f"):
            return utf16(wide).rstrip("\0")
        narrow = storage.read(f"__substg1.0_{key:04x}001e").rstrip(b"\0")
        declared = (
            None if narrow.isascii() and b"\x1b" not in narrow else self._charset(key, narrow)
        )
        chosen = None if declared or narrow.isascii() else self._options.encoding
        encoding = decoding.detect(io.BytesIO(narrow), chosen, declared)
        self._notices += encoding.notices
        return encoding.decode(narrow)

    def _charset(self, key: int, narrow: bytes) -> str | None:
        """The Internet code page speaks only for the body, and not always truly."""
        internet = self._number(_BODY_CODE_PAGE)
        own = self._number(_CODE_PAGE) or page_of_locale(self._number(_LOCALE))
        if key in (_TEXT, _HTML) and (stated := charset(internet)):
            rivals = [stated, charset(own or page_of_internet(internet)) or stated]
            if narrow.isascii() or rivals[0] == rivals[1]:
                return stated
            known = [codec for rival in rivals if (codec := charsets.codec_of_label(rival))]
            return (code_pages.most_likely(narrow, known) if known else None) or rivals[1]
        if own or self._options.encoding:
            return charset(own)
        if (likely := page_of_internet(internet)) != internet:
            self._notices.append(decoding.guessed(f"cp{likely}").notices[0])
        return charset(likely)

    def _number(self, key: int) -> int:
        return self._numbers.get(key, 0) & 0xFFFFFFFF


def _binary(storage: Storage, key: int) -> bytes:
    return storage.read(f"__substg1.0_{key:04x}0102")
