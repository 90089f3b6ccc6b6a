"""From bytes to characters. Every text format goes through here."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO, TextIO

from p3_common.errors import InputError
from p3_readers.base import Notice
from p3_readers.characters import charsets, code_pages
from p3_readers.characters.text_builder import well_formed

HEAD_BYTES = 1 << 16
_CHUNK_BYTES = 1 << 20
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # It starts like UTF-16's, so it comes first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WIDE = ["utf_32_le", "utf_32_be", "utf_16_le", "utf_16_be"]
_CONTROL = bytes([*range(0x08), *range(0x0E, 0x1A)])
_HIGH = bytes(range(0x80, 0x100))
_NOT_TEXT = re.compile("[\x00-\x07\x0e-\x19\ue000-\uf8ff\ufffd-\uffff]")
_ALPHABETIC = re.compile("[\x00-\u08ff\u0900-\u097f\u0e00-\u0e7f\u3001-\u30ff]")
_WESTERN_UTF8 = re.compile(rb"\xc3[\xa0-\xbc]|\xe2\x80[\x90-\xa6]")
_JAPANESE = ["iso2022_jp", "iso2022_jp_ext", "iso2022_jp_2", "iso2022_jp_2004"]
_DAMAGED = Notice("Some characters are damaged and left out.")
_STRAY = "p3-stray-bytes-as-cp1252"


def _stray_bytes_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY, _stray_bytes_as_cp1252)


@dataclass(frozen=True)
class Encoding:
    codec: str
    errors: str = "strict"
    notices: tuple[Notice, ...] = ()

    def decode(self, content: bytes) -> str:
        return well_formed(content.decode(self.codec, self.errors))

    @contextmanager
    def open(self, file: BinaryIO) -> Iterator[TextIO]:
        """The file from its start, with line ends as they are. It stays open afterwards."""
        file.seek(0)
        stream = io.TextIOWrapper(file, self.codec, self.errors, newline="")
        try:
            yield stream
        finally:
            if not file.closed:
                stream.detach()


def preview(head: bytes) -> str | None:
    """The start of a file, decoded well enough to tell its format. None if it is not text."""
    if codec := _marked(head) or _unmarked_wide(head):
        return head.decode(codec, "replace")
    # Old files are padded with runs of NULs, which say nothing.
    unpadded = re.sub(rb"\0\0\0\0+", b"", head)
    controls = _count(unpadded, _CONTROL)
    allowed = 0.25 if _decodes_so_far(head, "utf-8") else 0.02
    if not unpadded or controls > 1 + allowed * len(unpadded):
        return None
    return head.decode("utf-8", "replace")


def detect(file: BinaryIO, chosen: str | None, declared: str | None = None) -> Encoding:
    """In order: a byte-order mark, the user's choice, valid UTF-8, a declaration, a guess."""
    file.seek(0)
    head = file.read(HEAD_BYTES)
    marked = _marked(head)
    if chosen and not marked:
        return _as_chosen(file, head, chosen)
    wide = marked or _unmarked_wide(head)
    if wide and wide != "utf-8-sig":
        if not _decodes(file, wide):
            return Encoding(wide, "replace", (_DAMAGED,))
        return Encoding(wide) if marked else guessed(wide)

    codec = charsets.codec_of_label(declared)
    # These encodings use only seven bits, so they pass for UTF-8.
    if codec is None and re.search(rb"\x1b\$[@B]", head):
        codec = "iso2022_jp"
    if codec and codec.startswith(("iso2022", "utf-7", "hz")):
        for variant in _JAPANESE if codec == "iso2022_jp" else [codec]:
            if _decodes(file, variant):
                return Encoding(variant)
        if head.isascii() and codec != "utf-7":
            return Encoding(codec, "replace", (_DAMAGED,))
    utf8 = marked or "utf-8"
    if _decodes(file, utf8):
        return Encoding(utf8)
    if codec and not marked and _decodes(file, codec):
        return Encoding(codec)

    sample = _lines_beyond_ascii(file, head)
    escaped = sample.decode("utf-8", "surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", escaped))
    valid = len(re.findall("[^\x00-\x7f]", escaped)) - stray
    if marked or valid >= stray or 4 * len(_WESTERN_UTF8.findall(sample)) > 3 * valid:
        notice = Notice("It is UTF-8 with some other bytes, which were read as Windows-1252.")
        return Encoding(utf8, _STRAY, (notice,))
    if codec and codec not in ("ascii", "utf-8") and _is_nearly(sample, codec):
        return Encoding(codec, "replace", (_DAMAGED,))
    return guessed(code_pages.guess(sample))


def _is_nearly(sample: bytes, codec: str) -> bool:
    """Whether a declaration holds, but for a cut at the end or a few stray bytes."""
    text = codecs.getincrementaldecoder(codec)("replace").decode(sample.rstrip())
    return 20 * text.count("\ufffd") <= len(re.findall("[^\x00-\x7f]", text))


def guessed(codec: str) -> Encoding:
    name = re.sub(r"^cp(?=125)", "windows-", codec).replace("_", "-")
    notice = Notice(f"Its encoding was guessed as {name}. If that is wrong, use --encoding.")
    return Encoding(codec, "replace", (notice,))


def _as_chosen(file: BinaryIO, head: bytes, chosen: str) -> Encoding:
    try:
        codec = charsets.look_up(chosen)
        b"text".decode(codec, "replace")  # Refuses codecs that give no text, such as zip.
    except (LookupError, ValueError):
        raise InputError("--encoding names no known encoding. Try cp1252 or utf-16.") from None
    if codec in ("utf-16", "utf-32"):
        codec = _unmarked_wide(head) or f"{codec}-le"
    if not _decodes(file, codec):
        raise InputError(f"It is not valid {codec}. Give another --encoding, or leave it out.")
    if not codec.startswith("utf") and not head.isascii() and _decodes(file, "utf-8"):
        notice = Notice(f"It was read as {codec}, but looks like UTF-8. Check --encoding.")
        return Encoding(codec, notices=(notice,))
    return Encoding(codec)


def _marked(head: bytes) -> str | None:
    return next((codec for mark, codec in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)


def _unmarked_wide(head: bytes) -> str | None:
    """UTF-16 and UTF-32 show as control bytes, and as clean text in the right byte order."""
    head = head[:4096]
    if not _count(head, _CONTROL):
        return None
    shares = {}
    for codec in _WIDE:
        text = codecs.getincrementaldecoder(codec)("replace").decode(head)
        if text and 50 * len(_NOT_TEXT.findall(text)) <= len(text):
            shares[codec] = len(_ALPHABETIC.findall(text)) / len(text)
    if not shares:
        return None
    best = max(shares, key=lambda codec: shares[codec])
    if shares[best] > 0.5 or best.startswith("utf_32"):
        return best
    # Any two ASCII letters make an ideograph, so Chinese needs more evidence than decoding.
    if _decodes_so_far(head, "utf-8") or head.count(0) == 0 or 8 * _count(head, _HIGH) < len(head):
        return None
    return best if code_pages.most_likely(head, [best]) else None


def _count(content: bytes, among: bytes) -> int:
    return len(content) - len(content.translate(None, among))


def _decodes_so_far(head: bytes, codec: str) -> bool:
    try:
        codecs.getincrementaldecoder(codec)().decode(head)
    except UnicodeError:
        return False
    return True


def _decodes(file: BinaryIO, codec: str) -> bool:
    """Of the whole file, because its only accent may be on the last line."""
    file.seek(0)
    try:
        for _ in codecs.iterdecode(iter(partial(file.read, _CHUNK_BYTES), b""), codec):
            pass
    except UnicodeError:
        return False
    return True


def _lines_beyond_ascii(file: BinaryIO, head: bytes) -> bytes:
    """The lines that tell encodings apart, from wherever in the file they are."""
    if len(head) < 256:
        return head  # UTF-16 has to stay in step.
    file.seek(0)
    sample = bytearray()
    while len(sample) < HEAD_BYTES and (line := file.readline(_CHUNK_BYTES)):
        if not line.isascii():
            sample += line
    return bytes(sample)
