"""JSON and JSON Lines. Each value is a field, spelled as in the file."""

import json
from collections.abc import Iterator
from itertools import count
from typing import TextIO

from p3_common.errors import InputError, LimitError, too_large
from p3_common.text.searchable import Text
from p3_readers.base import ReadOptions, Record
from p3_readers.characters.terminal_codes import without_terminal_codes
from p3_readers.characters.text_builder import well_formed

# An object becomes a tuple of pairs, so that a repeated key loses no value.
_DECODER = json.JSONDecoder(
    object_pairs_hook=tuple, parse_int=str, parse_float=str, parse_constant=str, strict=False
)
# Joined files have a byte-order mark midway, DOS files end in 1A, and RFC 7464 starts with 1E.
_PADDING = " \t\r\n\ufeff\x1a\x1e\x00"


def read_json(source: str, options: ReadOptions) -> Text:
    try:
        return _text(_DECODER.decode(source.rstrip(_PADDING) or "null"), options)
    except json.JSONDecodeError as error:
        raise InputError(
            f"It is not valid JSON at line {error.lineno}, column {error.colno}. "
            "Repair it, or name it .txt to add it as plain text."
        ) from None
    except RecursionError:
        raise _too_deep(options) from None


def is_json_lines(start: str) -> bool:
    """Whether a whole value on the first line is followed by more."""
    lines = start.strip(_PADDING).replace("\r", "\n").split("\n", 1)
    try:
        return len(lines) == 2 and isinstance(_DECODER.decode(lines[0]), tuple | list)
    except (json.JSONDecodeError, RecursionError):
        return False


def read_json_lines(stream: TextIO, options: ReadOptions) -> Iterator[Record]:
    numbers = count(1)
    for line_number, line in enumerate(iter(lambda: stream.readline(options.max_bytes + 2), ""), 1):
        content = line.strip(_PADDING)
        original = well_formed(content).encode()
        if max(len(original), len(line.rstrip("\r\n"))) > options.max_bytes:
            raise too_large(options.max_bytes, f"Line {line_number}")
        if not content:
            continue
        try:
            value = _DECODER.decode(content)
        except json.JSONDecodeError as error:
            raise InputError(
                f"Line {line_number} is not valid JSON at column {error.colno}. Repair it, or "
                "name the file .json if it is one value, or .txt to add it as plain text."
            ) from None
        except RecursionError:
            raise _too_deep(options) from None
        if options.id_field is None:
            record_id = str(next(numbers))
        else:
            record_id = _id(value, options.id_field, line_number)
        yield Record(record_id, original + b"\n", _text(value, options))


def _id(value: object, id_field: str, line_number: int) -> str:
    found = dict(value).get(id_field) if isinstance(value, tuple) else None
    if not isinstance(found, str) or not found.strip():
        raise InputError(
            f"Line {line_number} has no text or number in the field that --id-field names. "
            "Fill it in, or choose another field."
        )
    return well_formed(found.strip())


def _text(value: object, options: ReadOptions) -> Text:
    fields: list[str] = []

    def collect(item: object, depth: int) -> None:
        if isinstance(item, str):
            fields.append(well_formed(without_terminal_codes(item)))
        elif isinstance(item, bool):
            fields.append("true" if item else "false")
        elif isinstance(item, tuple | list):
            if depth >= options.max_json_depth:
                raise _too_deep(options)
            for member in item:
                collect(member[1] if isinstance(item, tuple) else member, depth + 1)

    collect(value, 0)
    return Text.of_fields(fields)


def _too_deep(options: ReadOptions) -> LimitError:
    return LimitError(
        f"Its JSON is nested deeper than {options.max_json_depth} levels. "
        "Flatten it, or name it .txt to add it as plain text."
    )
