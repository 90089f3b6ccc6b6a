"""Reads each message with its attachments."""

import email.parser
import email.policy
import io
import re
from collections.abc import Iterator
from email.errors import CloseBoundaryNotFoundDefect
from email.message import Message
from typing import cast

from p3_common.text.searchable import Text
from p3_readers.attachments import CUT_SHORT, NO_TEXT, from_base64, name_for
from p3_readers.base import Notice, ReadNested, ReadOptions, Record
from p3_readers.characters import decoding
from p3_readers.characters.text_builder import TextBuilder
from p3_readers.file_types import SIGNED
from p3_readers.mail import transfer
from p3_readers.mail.headers import Headers, time_sent, with_mended_headers
from p3_readers.mail.mailboxes import split_messages, without_apple_frame
from p3_readers.mail.uuencoded import split_uuencoded

_ENCRYPTED = {"multipart/encrypted", "application/pkcs7-mime", "application/x-pkcs7-mime"}
_SIGNATURES = {f"application/{kind}-signature" for kind in ("pkcs7", "x-pkcs7", "pgp")}
_FIRST_DELIMITER = re.compile(rb"(?im)^--(\S[^\r\n\"]*?)[ \t]*\r?\ncontent-")


class _RawHeaders(email.policy.Compat32):
    """The newer policies raise on malformed addresses, and this one would blot out 8-bit bytes."""

    def header_fetch_parse(self, name: str, value: str) -> str:
        is_encoding = name.lower() == "content-transfer-encoding"
        return transfer.encoding_name(value) if is_encoding else value


class _Part(Message):
    @property
    def encoding(self) -> str:
        return str(self.get("content-transfer-encoding", "8bit"))

    def get_content_maintype(self) -> str:
        """Keeps the parser out of a forwarded message that has to be decoded first."""
        kind = super().get_content_maintype()
        return "application" if kind == "message" and self.encoding != "8bit" else kind

    def undecoded(self) -> bytes:
        # `get_payload` would decode 8-bit bytes by the charset, and blot out what does not fit.
        return str(vars(self)["_payload"] or "").encode("ascii", "surrogateescape")


_PARSER = email.parser.BytesParser(_Part, policy=_RawHeaders())


def read_mail(
    content: bytes, options: ReadOptions, read_nested: ReadNested
) -> Iterator[Record | Notice]:
    if b"\0" in content[:8] or content.startswith(b"\xef\xbb\xbf"):  # An editor saved it again.
        content = decoding.detect(io.BytesIO(content), None).decode(content).encode()
    if b"\n" not in content.strip():
        content = content.replace(b"\r", b"\n")
    messages = split_messages(without_apple_frame(content.lstrip()))
    for number, (lead, source) in enumerate(filter(any, messages), 1):
        builder = TextBuilder(options.max_bytes)
        message = cast(_Part, _PARSER.parsebytes(with_mended_headers(source)))
        headers = Headers(message, options)
        builder.add_aside(headers.decode(lead.decode("ascii", "surrogateescape")))
        yield from _read_message(message, headers, builder, read_nested)
        fields = headers.fields(message)
        yield from (Notice(f"A header: {each.message}") for each in dict.fromkeys(headers.notices))
        yield Record(
            str(number), source, builder.finish(), fields, time_sent(str(message.get("date", "")))
        )


def _read_message(
    message: _Part, headers: Headers, builder: TextBuilder, read_nested: ReadNested
) -> Iterator[Notice]:
    seen: set[str] = set()
    for number, part in enumerate(message.walk(), 1):
        builder.add_aside(*headers.searched(part))
        if any(isinstance(defect, CloseBoundaryNotFoundDefect) for defect in part.defects):
            yield Notice("The mail ends early, so some of it may be missing.")
        content, footer, faults = (b"", b"", []) if part.is_multipart() else _decode(part)
        if part.get_content_type() in _ENCRYPTED and not SIGNED.match(content):
            yield Notice("The mail is encrypted or sealed, so only its headers are searched.")
            continue
        if part.is_multipart() or part.get_content_type() in _SIGNATURES:
            continue
        if "x-apple-content-length" in part and not content.strip():
            faults.append(Notice("Apple Mail keeps it in another file, so it is not searched."))
        if part.get_content_type() == "text/plain":
            content, enclosed = split_uuencoded(content)
            for file in enclosed:
                name = headers.decode(file.name.decode("ascii", "surrogateescape")).strip()
                text, notices = read_nested(name, file.content, None)
                builder.add_aside(name, *text.fields())
                faults += notices or [NO_TEXT] * (not text.content)
                faults += [CUT_SHORT] * (not file.is_whole)
        text, notices = _read_part(part, content, headers.file_name(part), read_nested)
        yield from (Notice(f"Mail part {number}: {each.message}") for each in faults + notices)
        # Alternatives may differ, so all are read, but one that says the same is left out.
        if (folded := " ".join(text.content.split())) not in seen:
            seen.add(folded)
            builder.add_aside(*text.fields())
        if footer:
            builder.add_aside(
                *read_nested("footer.txt", footer, part.get_content_charset())[0].fields()
            )


def _decode(part: _Part) -> tuple[bytes, bytes, list[Notice]]:
    """Its content, any plain text after that, and what was wrong with it."""
    footer, is_whole = b"", True
    if part.encoding == "base64":
        encoded, footer = transfer.split_footer(part.undecoded())
        content, is_whole = from_base64(encoded)
        if not content:  # It only claims to be encoded.
            content, footer = footer, b""
    elif part.encoding == "quoted-printable":
        content, is_whole = transfer.from_quoted_printable(part.undecoded())
    elif transfer.is_known(part.encoding):
        payload = part.get_payload(decode=True)
        content = payload if isinstance(payload, bytes) else b""
    else:
        return (
            part.undecoded(),
            b"",
            [Notice("Its transfer encoding is unknown, so it is read as is.")],
        )
    return content, footer, [] if is_whole else [CUT_SHORT]


def _read_part(
    part: _Part, content: bytes, name: str, read_nested: ReadNested
) -> tuple[Text, list[Notice]]:
    if not content.strip():
        return Text(""), []
    kind = part.get_content_type()
    if kind.startswith("multipart/") and (first := _FIRST_DELIMITER.search(content)):
        # Its parts were not found, because they are encoded or the stated boundary is wrong.
        head = b'Content-Type: multipart/mixed; boundary="%s"\n\n' % first[1]
        return read_nested("part.eml", head + content, None)
    if kind.startswith("message/"):
        return read_nested("part.eml", content, None)
    if "." not in name:
        name = name_for(kind)
    if str(part.get_param("delsp", "")).lower() == "yes":
        content = re.sub(rb" \r?\n", b"", content)  # RFC 3676 breaks lines within words so.

    text, notices = read_nested(name, content, part.get_content_charset())
    # A logo beside the body is not worth a notice, but an attached scan is.
    if not text.content and not notices and part.get_content_disposition() == "attachment":
        notices = [NO_TEXT]
    return text, notices
