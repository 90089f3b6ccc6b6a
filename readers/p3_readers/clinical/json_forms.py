"""Finds FHIR resources among JSON documents and lines."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from p3_readers.attachments import Composite
from p3_readers.base import Notice, ReadNested, ReadOptions, Record, WholeFile, listed
from p3_readers.tables import json_syntax


def with_fhir(
    items: Iterable[WholeFile | Record | Notice],
    source: str,
    options: ReadOptions,
    read_nested: ReadNested,
) -> Iterator[WholeFile | Record | Notice]:
    """`source` is that of a whole file. A record brings its own."""
    concerned: dict[str, list[int]] = defaultdict(list)
    number = 0
    for item in items:
        number += isinstance(item, Record)
        json = item.original.decode() if isinstance(item, Record) else source
        if isinstance(item, Notice) or not (parsed := _resource(json)):
            yield item
            continue
        from p3_readers.clinical.fhir import read_fhir

        document = Composite(options, read_nested)
        fields = read_fhir(parsed[0], document)
        document.add(*parsed[1])
        for notice in document.notices():
            concerned[notice.message].append(number)
        yield replace(item, text=document.finish(), fields=fields)
    for message, numbers in concerned.items():
        yield Notice(f"{listed('Record', numbers)}: {message}" if number else message)


def _resource(json: str) -> tuple[object, list[str]] | None:
    """With its comments. A line that is cut short has a notice already."""
    try:
        return (
            json_syntax.decode(json.rstrip(json_syntax.PADDING))
            if '"resourceType"' in json
            else None
        )
    except ValueError:
        return None
