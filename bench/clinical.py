"""python -m bench.clinical SAMPLES: how much of an independent reader's text a search finds.

SAMPLES holds any of the folders hl7, fhir, cda and dicom. They are read by python-hl7, by Python's
own parsers and Beautiful Soup, by HL7's stylesheet, and by DCMTK's dsr2xml. Enclosed PDFs are read
by pypdf. The figure is the share of the three-word phrases within a line that are found.
"""

import base64
import io
import json
import re
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import click
import hl7  # type: ignore[import-untyped]
import pypdf
from bs4 import BeautifulSoup
from lxml import etree

from p3_common.errors import InputError
from p3_common.text.words import split
from p3_readers import Notice, ReadOptions, read

_TARGET = 0.98
_INLINE = {"a", "b", "big", "code", "em", "font", "i", "small", "span", "strong", "sub", "tt", "u"}


def _html(source: str, selector: str = "") -> Iterator[str]:
    page = BeautifulSoup(" ".join(source.split()), "html.parser")
    for tag in page.find_all(lambda tag: tag.name not in _INLINE):
        tag.insert_before("\n")
        tag.insert_after("\n")
    return (part.get_text() for part in (page.select(selector) if selector else [page]))


def _enclosed(encoded: str, media_type: str) -> Iterator[str]:
    content = base64.b64decode(encoded + "==")
    if content.startswith(b"%PDF"):
        yield from (page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages)
    elif "html" in media_type.lower():
        yield from _html(content.decode())
    elif "plain" in media_type.lower():
        yield content.decode(errors="replace")


def _hl7(path: Path) -> Iterator[str]:
    source = re.sub("[\r\n]+", "\r", path.read_text("utf-8-sig"))
    for message in map(hl7.parse, hl7.split_file(source)):
        for segment in message:
            for field in segment[3 if str(segment[0]) == "MSH" else 1 :]:
                for value in str(field).split("~"):
                    about, _, data = value.partition("^Base64^")
                    yield from map(message.unescape, re.split("[&^]", about))
                    yield from _enclosed(data, about)


def _fhir(path: Path) -> Iterator[str]:
    if path.suffix == ".xml":
        for element in ElementTree.parse(path).iter():
            if element.tag == "{http://www.w3.org/1999/xhtml}div":
                yield from _html(
                    re.sub(r"(</?)\w+:", r"\1", ElementTree.tostring(element, "unicode"))
                )
            elif (data := element.find("{*}data[@value]")) is not None:
                for kind in element.iterfind("{*}contentType"):
                    yield from _enclosed(data.attrib["value"], kind.get("value", ""))
            elif element.tag.startswith("{http://hl7.org/fhir}") and " " in element.get(
                "value", ""
            ):
                yield element.attrib["value"]
        return
    source = path.read_text("utf-8-sig")
    objects: list[dict[str, object]] = []
    for resource in source.splitlines() if path.suffix == ".ndjson" else [source]:
        json.loads(resource, object_hook=objects.append)
    for each in objects:
        for key, value in each.items():
            for text in value if isinstance(value, list) else [value]:
                if key == "div":
                    yield from _html(str(text))
                elif key == "data" and "contentType" in each:
                    yield from _enclosed(str(text), str(each["contentType"]))
                elif isinstance(text, str) and " " in text:
                    yield text


def _cda(stylesheet: Path, path: Path) -> Iterator[str]:
    document = etree.parse(path)
    offline = etree.XSLTAccessControl(read_network=False, write_network=False)
    page = etree.XSLT(etree.parse(stylesheet), access_control=offline)(document)
    yield from _html(str(page), ".section-body > div:first-child")
    for body in document.iterfind(".//{*}nonXMLBody/{*}text[@representation='B64']"):
        yield from _enclosed("".join(body.itertext()), body.get("mediaType", "text/plain"))


def _dicom(path: Path) -> Iterator[str]:
    lenient = ("-Ee", "-Ev", "-Ec", "-Er", "-Ei")
    report = subprocess.check_output(["dsr2xml", "-q", "+U8", *lenient, path])
    for item in ElementTree.fromstring(report).iterfind("document/content//*"):
        if item.tag not in ("datetime", "time"):  # DCMTK spells these in a way of its own.
            yield from (part.text or "" for part in item if part.tag in ("value", "meaning"))


def _phrases(text: str) -> list[tuple[str, ...]]:
    words = split(text)
    return list(zip(words, words[1:], words[2:], strict=False))


def _searchable(path: Path) -> set[tuple[str, ...]]:
    with path.open("rb") as file:
        try:
            items = [
                item
                for item in read(path.name, file, ReadOptions())
                if not isinstance(item, Notice)
            ]
        except InputError:
            return set()
    return {each for item in items for field in item.text.fields() for each in _phrases(field)}


def _measure(folder: Path, other: Callable[[Path], Iterator[str]], verbose: bool) -> float:
    files = unread = total = found = 0
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        try:
            lines = [line for text in other(path) for line in text.splitlines()]
        except Exception:  # Each of the other readers fails in its own way.
            unread += 1
            continue
        wanted = {phrase for line in lines for phrase in _phrases(line)}
        missed = wanted - _searchable(path)
        files, total, found = (
            files + bool(wanted),
            total + len(wanted),
            found + len(wanted - missed),
        )
        if verbose and missed:
            click.echo(f"  {path.name}: {len(missed)} missed, such as “{' '.join(min(missed))}”")
    share = found / total if total else 0
    click.echo(
        f"{folder.name}: {share:.2%} of {total:,} phrases in {files} files "
        f"({unread} more that the other reader could not read)"
    )
    return share


@click.command(help=__doc__)
@click.argument("samples", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--stylesheet", type=Path, help="CDA.xsl of HL7's cda-core-xsl, for the folder cda.")
@click.option("--verbose", is_flag=True, help="Name each file with a phrase that is not found.")
def main(samples: Path, stylesheet: Path, verbose: bool) -> None:
    readers: dict[str, Callable[[Path], Iterator[str]]]
    readers = {"hl7": _hl7, "fhir": _fhir, "cda": partial(_cda, stylesheet), "dicom": _dicom}
    present = [name for name in readers if (samples / name).is_dir()]
    if not present or ("cda" in present and not stylesheet):
        raise click.UsageError("Give a folder of samples as --help says, and --stylesheet for CDA.")
    if min(_measure(samples / name, readers[name], verbose) for name in present) < _TARGET:
        raise click.ClickException(f"A format is below {_TARGET:.0%}.")


if __name__ == "__main__":
    main()
