"""HL7 version 2 messages, alone, in batches, or as they were framed on the wire."""

import io
import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby

from p3_readers.attachments import CUT_SHORT, ELSEWHERE, ENCODED_PDF, Composite, from_base64
from p3_readers.base import Fields, Notice, ReadNested, ReadOptions, Record
from p3_readers.characters import decoding
from p3_readers.clinical.facts import add_facts
from p3_readers.clinical.hl7_syntax import Message, Segment, declared_charset, split_messages

_PROSE_TYPES = ("TX", "FT", "ST", "")
_VALUE_FIELDS = {"OBX": 5, "NTE": 3, "DSP": 3}
_DATES = (("OBR", 7), ("TXA", 4), ("EVN", 6), ("EVN", 2), ("MSH", 7))
"""The first that a message has is its date."""
_FILE_START = re.compile(
    rb"%PDF-|PK\x03\x04|\{\\rtf|\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|\xd0\xcf\x11|<\?xml"
)
_ENCODINGS = ("base64", "b64", "hex", "a")


def read_hl7(
    content: bytes, options: ReadOptions, read_nested: ReadNested
) -> Iterator[Record | Notice]:
    @cache
    def of_file() -> decoding.Encoding:
        """One message is too little to guess from."""
        return decoding.detect(io.BytesIO(content), options.encoding)

    recoded = b"\0" in content[:8]
    messages = split_messages(of_file().decode(content).encode() if recoded else content)
    notices = dict.fromkeys(of_file().notices if recoded else ())
    for number, source in enumerate(messages, 1):
        charset = declared_charset(source)
        if recoded:
            encoding = decoding.Encoding("utf-8")
        elif charset and not options.encoding:
            encoding = decoding.detect(io.BytesIO(source), None, charset)
        else:
            encoding = of_file()
        notices |= dict.fromkeys(encoding.notices)
        document = Composite(options, read_nested)
        fields = _Reader(encoding.decode(source), charset, document).read()
        yield from (Notice(f"Message {number}: {each.message}") for each in document.notices())
        yield Record(str(number), source, document.finish(), fields)
    yield from notices


def _run_of(segment: Segment) -> tuple[str, ...]:
    """Neighbours for which this is the same hold one value between them."""
    if segment[0] == "OBX":
        kind = segment.at(2).strip().upper()
        return "OBX", "TX" if kind in _PROSE_TYPES else kind, segment.at(3)
    return segment[0], "TX" if segment[0] in _VALUE_FIELDS else "", ""


class _Reader:
    def __init__(self, source: str, charset: str | None, document: Composite) -> None:
        self._message = Message(source, lambda content: document.decode(content, charset))
        self._document = document

    def read(self) -> Fields:
        patients: list[str] = []
        dates: dict[tuple[str, int], list[str]] = {place: [] for place in _DATES}
        for (name, kind, _), group in groupby(self._message.segments(), _run_of):
            run = list(group)
            apart = _VALUE_FIELDS[name] if kind in ("TX", "ED") else 0
            others = (each.at(n) for each in run for n in range(1, len(each)) if n != apart)
            for value in dict.fromkeys(others):
                self._add_value(value)
            if kind == "TX":
                self._add_prose([each.at(apart) for each in run])
            elif kind == "ED":
                self._add_files([each.at(apart) for each in run])
            elif kind == "RP":
                self._document.note(ELSEWHERE)
            if kind in ("NM", "SN"):
                self._document.add(*map(self._measure, run))
            if name == "PID":
                patients += (each for segment in run for each in self._patient(segment))
            for (holder, number), found in dates.items():
                found += (each.at(number) for each in run if holder == name and each.at(number))
        return add_facts(self._document, patients, next(filter(None, dates.values()), []))

    def _add_value(self, value: str) -> None:
        if re.search(rf"(?i){re.escape(self._message.component)}base64\W\w", value):
            self._add_files([value])
        elif value:
            for each in value.split(self._message.repetition):
                self._document.add(" ".join(filter(None, self._message.components(each))))

    def _measure(self, segment: Segment) -> str:
        """The value with its unit, as a report shows it."""
        components = self._message.components
        return " ".join([*components(segment.at(5)), components(segment.at(6))[0]])

    def _add_prose(self, lines: list[str]) -> None:
        """Senders also put whole files where text belongs."""
        message, start = self._message, lines[0].lstrip()
        if start.startswith(ENCODED_PDF) or f"{message.component}base64" in start[:99].lower():
            self._add_files(lines)
        elif start.startswith("{\\rtf"):
            self._document.attach("\n".join(lines).encode("cp1252", "replace"))
        else:
            text = message.unescaped("\n".join(lines).replace(message.repetition, "\n"))
            if text.lstrip().startswith("{\\rtf"):
                self._document.attach(text.encode("cp1252", "replace"))
            elif re.match(r"(?i)\s*<(!doctype html|html|body|div|p)[\s>]", text):
                self._document.attach(text.encode(), "text/html; charset=utf-8")
            else:
                self._document.add(text)

    def _add_files(self, values: list[str]) -> None:
        """A long file is cut into pieces, each in a segment or a repetition of its own."""
        files: list[tuple[str, str, list[str]]] = []
        for value in filter(
            None, self._message.repetition.join(values).split(self._message.repetition)
        ):
            media_type, encoding, data = self._encapsulated(value)
            goes_on = files and encoding in ("", files[-1][1]) and media_type in ("", files[-1][0])
            if goes_on and not _FILE_START.match(from_base64(data[:12].encode())[0]):
                files[-1][2].append(data)
            else:
                files.append((media_type, encoding, [data]))
        for media_type, encoding, pieces in files:
            data = ("\n" if encoding == "a" else "").join(pieces)
            if encoding == "hex":
                digits = re.sub("[^0-9A-Fa-f]", "", data)
                if len(digits) % 2:
                    self._document.note(CUT_SHORT)
                self._document.attach(bytes.fromhex(digits[: len(digits) // 2 * 2]), media_type)
            elif encoding == "a" or (not encoding and " " in data.strip()):
                self._document.attach(data.encode(), f"{media_type}; charset=utf-8")
            else:
                self._document.attach(self._document.from_base64(data), media_type)

    def _encapsulated(self, value: str) -> tuple[str, str, str]:
        """Its media type, encoding and data. Senders leave out components before the encoding."""
        parts = value.split(self._message.component)
        places = [at for at, part in enumerate(parts) if part.lower() in _ENCODINGS]
        start = places[-1] + 1 if places else len(parts) - 1
        encoding = parts[start - 1].lower() if places else ""
        subtype = parts[start - 2].rpartition("/")[2] if start > 1 else ""
        self._document.add(" ".join(parts[: max(start - 1, 0)]))
        data = self._message.unescaped(self._message.component.join(parts[start:]))
        return subtype and f"text/{subtype}", encoding, data

    def _patient(self, segment: Segment) -> Iterator[str]:
        message = self._message
        for number in (2, 3):
            for identifier in segment.at(number).split(message.repetition):
                yield message.components(identifier)[0]
        for name in segment.at(5).split(message.repetition):
            family, *given = message.components(name)[:3]
            yield " ".join([*given, family])
