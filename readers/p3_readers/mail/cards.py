"""Calendars and contact cards, which share one syntax (RFC 5545, RFC 6350, and vCard 2.1).

icalendar refuses the cards that phones write, and vobject a file that is cut or has one bad date.
"""

import io
import re
from collections.abc import Iterator

from p3_readers.attachments import ELSEWHERE, Composite
from p3_readers.base import Notice, ReadNested, ReadOptions, WholeFile
from p3_readers.characters import decoding
from p3_readers.characters.dates import iso_date
from p3_readers.mail.transfer import from_quoted_printable

_PROPERTY = re.compile(rb'(?:[\w-]+\.)?([\w-]+)((?:;(?:"[^"]*+"|[^":;])*+)*+):(.*)', re.DOTALL)
_PARAMETER = re.compile(r';([\w-]+)(?:=((?:"[^"]*+"|[^";])*+))?')
_ESCAPE = re.compile(r"\\([\\;,:nN])|;")
_UNSEARCHED = {"begin", "end", "version", "prodid", "photo", "logo", "sound", "key"}
_SEARCHED_PARAMETERS = ("cn", "label", "email", "filename", "x-filename", "x-address", "x-title")
_STRUCTURED = ("n", "adr", "org")
_DATES = ("dtstart", "dtend", "due", "bday", "anniversary")


def read_cards(
    content: bytes, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    document = Composite(options, read_nested)
    is_wide = b"\0" in content[:8]
    if is_wide:
        content = document.decode(content, None).encode()
    lines = list(_unfolded(content.removeprefix(b"\xef\xbb\xbf")))
    unlabelled = b"\n".join(line for line in lines if b"charset=" not in line[:200].lower())
    encoding = decoding.detect(io.BytesIO(unlabelled), None if is_wide else options.encoding)
    document.note(*encoding.notices)
    fields = [field for line in lines for field in _read_line(line, encoding, document)]
    if not lines[-1].upper().startswith(b"END:"):
        document.note(Notice("It ends early, so some of it may be missing."))
    yield from document.notices()
    yield WholeFile(document.finish(), tuple(dict.fromkeys(fields)))


def _unfolded(content: bytes) -> Iterator[bytes]:
    """As bytes, because a fold may lie within a character."""
    pieces: list[bytes] = []
    is_quoted = keeps_space = False
    for line in content.splitlines():
        if is_quoted and pieces[-1].rstrip().endswith(b"="):
            pieces.append(b"\n" + line)
        elif line.startswith((b" ", b"\t")) and pieces:
            pieces.append(line if keeps_space else line[1:])
        elif line.strip() and pieces and not _PROPERTY.match(line):
            pieces.append(b"\n" + line)
        elif line.strip():
            if pieces:
                yield b"".join(pieces)
            pieces = [line]
            is_quoted = b"QUOTED-PRINTABLE" in line.partition(b":")[0].upper()
            if line.upper().startswith(b"VERSION:"):
                keeps_space = line[8:].strip() in (b"1.0", b"2.1")
    yield b"".join(pieces)


def _read_line(
    line: bytes, encoding: decoding.Encoding, document: Composite
) -> Iterator[tuple[str, str]]:
    def decode(content: bytes) -> str:
        return content.decode(
            encoding.codec, "replace" if encoding.errors == "strict" else encoding.errors
        )

    found = _PROPERTY.match(line)
    if not found:
        document.add(decode(line))
        return
    name, content = found[1].decode().lower(), found[3]
    if name in _UNSEARCHED:
        if b"\n" in content and not found[2]:  # Stray text below it.
            document.add(decode(content.partition(b"\n")[2]))
        return
    given = {key.lower(): value.strip('"') for key, value in _PARAMETER.findall(decode(found[2]))}
    document.add(*(_unescaped(given.get(key, ""), ";") for key in _SEARCHED_PARAMETERS))
    transfer = {given.get("encoding", "").lower(), *given}
    if transfer & {"b", "base64"}:
        content = document.from_base64(decode(content))
        if name == "attach":
            file_name = given.get("filename") or given.get("x-filename", "")
            document.attach(content, given.get("fmttype", ""), file_name)
            return
    elif "quoted-printable" in transfer:
        content = from_quoted_printable(content)[0]
    elif name == "attach":
        document.note(ELSEWHERE)
    is_own = content is not found[3] or "charset" in given
    value = document.decode(content, given.get("charset")) if is_own else decode(content)
    text = _unescaped(value, " " if name in _STRUCTURED else ";").strip()
    is_html = name == "description" and re.search(r"(?i)<br ?/?>|</(p|b|i|u|a|li|span|div)>", text)
    if is_html or (given.get("fmttype", "").lower() == "text/html" and name != "attach"):
        document.attach(text.encode(), "text/html; charset=utf-8")
        return
    document.add(text)
    if name == "n":
        family, *others = value.split(";")[:3]
        document.add(_unescaped(" ".join([*others, family]), " "))
    if name in _DATES and (day := iso_date(text)):
        document.add(day)
        yield "date" if name == "dtstart" else name, day
    elif text:
        yield name, text


def _unescaped(value: str, separator: str) -> str:
    def meaning(escape: re.Match[str]) -> str:
        return separator if not escape[1] else "\n" if escape[1] in "nN" else escape[1]

    return _ESCAPE.sub(meaning, value)
