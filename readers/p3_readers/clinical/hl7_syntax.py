"""The syntax of HL7 version 2: messages, segments, delimiters and escapes.

python-hl7 is not used because it reads escaped bytes as Latin-1, ends a segment only at a carriage
return, and drops the text between two backslashes that are no escape.
"""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise

_START = re.compile(rb"(?:(?<![^\r\n\x0b\x1c])|(?<=\xef\xbb\xbf))[ \t]*MSH([^\w\s])[^\w\s]{2,5}\1")
_HEADER = re.compile(r"(?:MSH|FHS|BHS)([^\w\s])([^\w\s]{2,5}?)\1")
_LINE_END = re.compile(r"[\r\n\x0b\x1c\ufeff]+")
_CHARSETS = {
    "ISO IR14": "shift_jis",
    "ISO IR87": "iso2022_jp",
    "ISO IR159": "iso2022_jp",
    "GB 18030-2000": "gb18030",
    "KS X 1001": "euc_kr",
    "BIG-5": "big5",
    "UNICODE UTF-8": "utf-8",
}
_CHARSET_FIELD = 18


def split_messages(content: bytes) -> Iterator[bytes]:
    """The headers of a batch go with its first message."""
    starts = [start.start() for start in _START.finditer(content)]
    return (content[start:end] for start, end in pairwise([0, *starts[1:], len(content)]))


def declared_charset(message: bytes) -> str | None:
    start = _START.search(message)
    if not start:
        return None
    header = re.split(rb"[\r\n]", message[start.start() : start.start() + 4096])[0]
    fields = header.split(start[1])[_CHARSET_FIELD - 1 :]
    # The last of several is the one that goes beyond ASCII.
    name = fields[0].decode("latin-1").rpartition("~")[2].strip().upper() if fields else ""
    return _CHARSETS.get(name, re.sub("^8859/", "iso-8859-", name)) or None


class Segment(list[str]):
    """Its name and its fields, numbered as in the standard. A missing field is empty."""

    def at(self, number: int) -> str:
        return self[number] if number < len(self) and self[number] != '""' else ""


class Message:
    def __init__(self, source: str, decode: Callable[[bytes], str]) -> None:
        self._source = source
        self._decode = decode
        header = _HEADER.search(source, max(source.find("MSH"), 0)) or _HEADER.search(source)
        self._field, given = header.groups() if header else ("|", "")
        signs = list(given + "^~\\&#"[len(given) :])
        self.component, self.repetition, escape, self.subcomponent, truncation = signs
        literals = self._field, self.component, self.repetition, escape, self.subcomponent
        self._literals = dict(zip("FSRETP", (*literals, truncation), strict=True))
        mark = re.escape(escape)
        self._escape = re.compile(
            rf"((?:{mark}X(?:[0-9A-Fa-f]{{2}})++{mark})++)"
            rf"|{mark}([FSRETPHN]|[CM][0-9A-Fa-f]{{4,6}}|(?i:\.(?:br|sp|fi|nf|in|ti|sk|ce))"
            rf" ?[-+]?\d*){mark}"
        )

    def segments(self) -> Iterator[Segment]:
        for lines in self._joined_lines():
            segment = Segment("".join(lines).split(self._field))
            if segment[0] in ("MSH", "FHS", "BHS"):
                segment[1:2] = ["", ""]  # These two are the delimiters.
            yield segment

    def _joined_lines(self) -> Iterator[list[str]]:
        """A segment goes on in ADD segments, and in lines that are no segment."""
        named = re.compile(rf"[ \t]*[A-Z][A-Z0-9]{{2}}{re.escape(self._field)}")
        lines = [self._field]
        for line in _LINE_END.split(self._source):
            if line.startswith("ADD" + self._field):
                lines.append(line[4:])
            elif named.match(line):
                yield lines
                lines = [line.lstrip()]
            elif line:
                lines.append("\n" + line)
        yield lines

    def components(self, value: str) -> list[str]:
        return [
            self.unescaped(part.replace(self.subcomponent, " "))
            for part in value.split(self.component)
        ]

    def unescaped(self, value: str) -> str:
        return self._escape.sub(self._meaning, value)

    def _meaning(self, escape: re.Match[str]) -> str:
        if escape[1]:  # The bytes of one character may be spread over several escapes.
            return self._decode(bytes.fromhex(re.sub("[^0-9A-Fa-f]", "", escape[1])))
        return "\n" if escape[2].startswith(".") else self._literals.get(escape[2], "")
