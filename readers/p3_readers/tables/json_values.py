"""JSON and JSON Lines. Each value is a field, spelled as in the file and named by its keys."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple, TextIO

from p3_common.errors import InputError, too_large
from p3_common.text.searchable import Text
from p3_readers.base import Notice, ReadOptions, Record, WholeFile, listed
from p3_readers.characters.text_builder import well_formed
from p3_readers.tables import json_syntax
from p3_readers.tables.json_syntax import DECODER, PADDING
from p3_readers.tables.values import Values, too_deep

_REMARKS = ("//", "#", "```", "~~~")


class _Entry(NamedTuple):
    line: int
    source: str
    value: object
    comments: list[str]
    is_cut: bool = False


def read_json_document(source: str, options: ReadOptions) -> WholeFile:
    try:
        return _document(*json_syntax.decode(source.rstrip(PADDING) or "null"), options)
    except json.JSONDecodeError as error:
        raise InputError(
            f"It is not valid JSON at line {error.lineno}, column {error.colno}. "
            "Repair it, or name it .txt to add it as plain text."
        ) from None
    except RecursionError:
        raise too_deep(options) from None


def is_json_lines(start: str) -> bool:
    """Whether a whole value on the first line is followed by more."""
    lines = json_syntax.tidied(start)[0].strip(PADDING).replace("\r", "\n").split("\n", 1)
    try:
        return len(lines) == 2 and isinstance(json_syntax.decode(lines[0])[0], tuple | list)
    except (json.JSONDecodeError, RecursionError):
        return False


def read_json_lines(stream: TextIO, options: ReadOptions) -> Iterator[Record | Notice]:
    cut = []
    try:
        for number, entry in enumerate(_entries(stream, options), 1):
            if entry.is_cut:
                cut.append(entry.line)
            document = _document(entry.value, entry.comments, options)
            record_id = str(number) if options.id_field is None else _id(entry, options.id_field)
            original = well_formed(entry.source).encode() + b"\n"
            if len(original) > options.max_bytes + 1:
                raise too_large(options.max_bytes, f"Line {entry.line}")
            yield Record(record_id, original, document.text, document.fields)
    except RecursionError:
        raise too_deep(options) from None
    if cut:
        yield Notice(
            f"It is cut short in {listed('line', cut)}. What is there is searched, without fields."
        )


def _entries(stream: TextIO, options: ReadOptions) -> Iterator[_Entry]:
    """Comments are searched with the next record, and those at the end with the last."""
    lines = _lines(stream, options.max_bytes)
    first = list(islice(filter(lambda line: not line[1].startswith(_REMARKS), lines), 2))
    stream.seek(0)
    if _is_laid_out_freely([content for _, content in first]):
        if entries := _free_entries(stream.read(options.max_bytes + 1), options.max_bytes):
            yield from entries
            return
        stream.seek(0)
    held: _Entry | None = None
    comments: list[str] = []
    for number, content in _lines(stream, options.max_bytes):
        try:
            entry = _Entry(number, content, DECODER.decode(content), comments)
        except json.JSONDecodeError:
            strict, remarks = json_syntax.tidied(content)
            comments += remarks
            # An array with an item on each line needs no more than this, whatever its size.
            if (strict := strict.strip()) in ("", "[", "]"):
                continue
            entry = _untidy_entry(number, strict, comments)
        if held:
            yield held
        held, comments = entry, []
    if held:
        yield held._replace(comments=held.comments + comments)


def _lines(stream: TextIO, max_bytes: int) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(iter(lambda: stream.readline(max_bytes + 2), ""), 1):
        if len(line) > max_bytes and len(line.rstrip("\r\n")) > max_bytes:
            raise too_large(max_bytes, f"Line {number}")
        if content := line.strip(PADDING):
            yield number, content


def _untidy_entry(number: int, content: str, comments: list[str]) -> _Entry:
    try:
        return _Entry(number, content, DECODER.decode(content), comments)
    except json.JSONDecodeError as error:
        # A bare key or bracket is a piece of a value that is laid out over many lines.
        if json_syntax.is_cut(content, error) and (number > 1 or len(content) > 2):
            return _Entry(number, content, json_syntax.salvaged(content), comments, is_cut=True)
        raise InputError(
            f"Line {number} is not valid JSON at column {error.colno}. Repair it, or "
            "name the file .json if it is one value, or .txt to add it as plain text."
        ) from None


def _is_laid_out_freely(first_lines: list[str]) -> bool:
    """Whether it is one array of objects, or its first value is not just its first line."""
    if len(first_lines) == 1 and re.match(r"\[\s*\{", first_lines[0]):
        return True
    try:
        for line in first_lines[:1]:
            json_syntax.decode(line)
    except json.JSONDecodeError:
        return True
    return False


def _free_entries(source: str, max_bytes: int) -> list[_Entry]:
    """The items of one array, or values that follow each other. Empty if it is neither."""
    if len(source) > max_bytes:
        return []
    strict, comments = json_syntax.tidied(source)
    entries: list[_Entry] = []
    try:
        found = json_syntax.values_in_turn(strict, 0, len(strict))
        first = list(islice(found, 2))
        if len(first) == 1 and isinstance(first[0][0], list):
            _, start, end = first.pop()
            found = json_syntax.values_in_turn(strict, start + 1, end - 1)
        line, counted = 1, 0
        for value, start, end in chain(first, found):
            line, counted = line + strict.count("\n", counted, start), start
            one_line = " ".join(map(str.strip, re.split(r"[\r\n]+", strict[start:end])))
            entries.append(_Entry(line, one_line, value, [] if entries else comments))
    except json.JSONDecodeError:
        return []
    return entries


def _id(entry: _Entry, id_field: str) -> str:
    if entry.is_cut:
        return f"line{entry.line}"
    found = dict(entry.value).get(id_field) if isinstance(entry.value, tuple) else None
    if not isinstance(found, str) or not found.strip():
        raise InputError(
            f"Line {entry.line} has no text or number in the field that --id-field names. "
            "Fill it in, or choose another field."
        )
    return well_formed(found.strip())


def _document(value: object, comments: list[str], options: ReadOptions) -> WholeFile:
    values = Values(options)
    values.add("", value)
    for comment in comments:
        values.add("", comment)
    return WholeFile(Text.of_fields(values.texts), tuple(values.fields))
