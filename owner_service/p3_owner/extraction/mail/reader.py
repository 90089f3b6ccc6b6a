"""E-mail, with its attachments."""

import email
import email.policy
import io
import re
from collections.abc import Iterator
from email.errors import CloseBoundaryNotFoundDefect
from email.message import Message
from mimetypes import MimeTypes

from p3_common.text.searchable import Text
from p3_owner.extraction import decoding
from p3_owner.extraction.base import Notice, ReadNested, ReadOptions, WholeFile
from p3_owner.extraction.text_builder import TextBuilder

_HEADERS = re.compile(
    "subject|from|sender|reply-to|to|cc|bcc|date|keywords|comments|message-id", re.IGNORECASE
)
_ENCRYPTED = {"multipart/encrypted", "application/pkcs7-mime", "application/x-pkcs7-mime"}
_NEXT_MESSAGE = re.compile(rb"\n(?=From \S+ +\w{3} \w{3} [ \d]\d \d\d:)")
_BUILT_IN_TYPES = MimeTypes()


class _RawHeaders(email.policy.Compat32):
    """The newer policies raise on malformed addresses, and this one would blot out 8-bit bytes."""

    def header_fetch_parse(self, name: str, value: str) -> str:
        return value


def read_mail(
    content: bytes, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    if b"\0" in content[:8] or content.startswith(b"\xef\xbb\xbf"):  # An editor saved it again.
        content = decoding.detect(io.BytesIO(content), None).decode(content).encode()
    content = content.lstrip()
    builder = TextBuilder(options.max_bytes)
    for source in _NEXT_MESSAGE.split(content) if content.startswith(b"From ") else [content]:
        seen: set[str] = set()
        message = email.message_from_bytes(source, policy=_RawHeaders())
        for number, part in enumerate(message.walk(), 1):
            builder.add_aside(*_headers(part, options))
            if any(isinstance(defect, CloseBoundaryNotFoundDefect) for defect in part.defects):
                yield Notice("The mail ends early, so some of it may be missing.")
            if part.get_content_type() in _ENCRYPTED:
                yield Notice("The mail is encrypted or sealed, so only its headers are searched.")
            if part.is_multipart():
                continue
            text, notices = _read_part(part, options, read_nested)
            yield from (Notice(f"Mail part {number}: {notice.message}") for notice in notices)
            # Alternatives may differ, so all are read, but one that says the same is left out.
            if (folded := " ".join(text.content.split())) not in seen:
                seen.add(folded)
                builder.add_aside(*text.fields())
    yield WholeFile(builder.finish())


def _headers(part: Message, options: ReadOptions) -> Iterator[str]:
    for name, value in part.items():
        if _HEADERS.fullmatch(name):
            yield _decode_header(value, options)
    yield _file_name(part, options)


def _decode_header(value: str, options: ReadOptions) -> str:
    raw = re.sub(r"[\r\n]", "", value).encode("utf-8", "surrogateescape")
    unfolded = decoding.detect(io.BytesIO(raw), None if raw.isascii() else options.encoding)
    return str(email.policy.default.header_factory("subject", unfolded.decode(raw)))


def _file_name(part: Message, options: ReadOptions) -> str:
    return _decode_header(part.get_filename() or "", options)


def _read_part(
    part: Message, options: ReadOptions, read_nested: ReadNested
) -> tuple[Text, list[Notice]]:
    content = part.get_payload(decode=True)
    if not isinstance(content, bytes) or not content.strip():
        return Text(""), []
    name = _file_name(part, options)
    attached = "." in name
    if not attached:
        name = "part" + (_BUILT_IN_TYPES.guess_extension(part.get_content_type()) or "")
    if str(part.get_param("delsp", "")).lower() == "yes":
        content = re.sub(rb" \r?\n", b"", content)  # RFC 3676 breaks lines within words so.

    text, notices = read_nested(name, content, part.get_content_charset())
    # A logo beside the body is not worth a notice, but an attached scan is.
    if not text.content and not notices and part.get_content_disposition() == "attachment":
        notices = [Notice("It has no text, so it is not searchable.")]
    return text, notices
