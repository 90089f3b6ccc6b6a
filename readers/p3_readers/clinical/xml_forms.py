"""Clinical XML: CDA documents, FHIR resources and HL7 version 2, also within an envelope."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

from lxml import etree

from p3_common.errors import LimitError
from p3_readers.archives.inflating import inflated
from p3_readers.attachments import ELSEWHERE, Composite
from p3_readers.base import Allowance, Fields, Notice, ReadNested, ReadOptions, WholeFile
from p3_readers.clinical.facts import add_facts
from p3_readers.clinical.fhir import read_fhir
from p3_readers.markup.reader import parse_xml, read_html, read_xml

_FHIR, _V2 = "{http://hl7.org/fhir}", "{urn:hl7-org:v2xml}"
_AS_HTML = {"content": "span", "paragraph": "p", "list": "ul", "item": "li", "linkHtml": "a"}
_WINDOW_BITS = {"DF": -15, "ZL": 15, "GZ": 31}

_Element = etree._Element


def read_clinical_xml(
    source: str, options: ReadOptions, read_nested: ReadNested
) -> Iterator[WholeFile | Notice]:
    root = parse_xml(source)
    allowance = options.allowance or Allowance(options.max_bytes)
    document = Composite(replace(options, allowance=allowance), read_nested)
    fields: list[tuple[str, str]] = []
    for report in list(root.iter("{*}ClinicalDocument")):
        fields += _read_cda(report, document)
    resources = [each for each in root.iter(_FHIR + "*") if _is_outermost(each)]
    for resource in resources:
        fields += read_fhir(_as_json(resource), document)
        _empty(resource)
    for data in root.iter(_V2 + "ED.5"):
        if data.xpath("../*[local-name()='ED.4'][translate(., 'BASE', 'base')='base64']"):
            document.attach(document.from_base64(data.text or ""))
            data.text = None
    document.add(*read_xml(etree.tostring(root, encoding=str), options).fields())
    yield from document.notices()
    yield WholeFile(document.finish(), tuple(fields))


def _name(element: _Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _is_outermost(element: _Element) -> bool:
    return next(element.iterancestors(_FHIR + "*"), None) is None


def _empty(element: _Element) -> None:
    element.clear(keep_tail=True)
    element.tag = "read"


def _words(element: _Element) -> str:
    return " ".join(" ".join(element.itertext()).split())


def _as_json(element: _Element) -> object:
    """FHIR's XML in the shape of its JSON."""
    name = _name(element)
    if name == "div":
        return etree.tostring(_without_prefixes(element), encoding=str, with_tail=False)
    if len(element) == 1 and _name(element[0])[0].isupper() and name[0].islower():
        return _as_json(element[0])
    members: list[tuple[str, object]] = [("resourceType", name)] * name[0].isupper()
    members += [(key, value) for key, value in element.items() if key in ("url", "id")]
    if text := (element.text or "").strip():
        members.append(("text", text))
    for child in element:
        if (value := child.get("value")) is not None:
            members.append((_name(child), value))
        if value is None or len(child):
            members.append((_name(child), _as_json(child)))
    return tuple(members)


def _without_prefixes(tree: _Element) -> _Element:
    for element in tree.iter():
        element.tag = _AS_HTML.get(_name(element), _name(element))
    return tree


def _read_cda(report: _Element, document: Composite) -> Fields:
    """Takes out what the plain reading of XML would get wrong."""
    role = "{*}recordTarget/{*}patientRole/"
    patients = [each.get("extension", "") for each in report.iterfind(role + "{*}id")]
    for name in report.iterfind(role + "{*}patient/{*}name"):
        parts = [*name.iterfind("{*}given"), *name.iterfind("{*}family")]
        patients.append(" ".join(map(_words, parts or [name])))
    dates = [each.get("value", "") for each in report.iterfind("{*}effectiveTime")]
    for element in list(report.iter()):
        parent = element.getparent()
        place = "" if parent is None else _name(parent), _name(element)
        if element.get("representation") == "B64" or place == ("nonXMLBody", "text"):
            _take_file(element, document)
        elif place == ("section", "text"):
            _take_narrative(element, document)
        elif place == ("observationMedia", "value"):
            document.note(ELSEWHERE)
        elif place[1] in ("name", "addr"):
            document.add(_words(element))
            _empty(element)
    return add_facts(document, patients, dates)


def _take_narrative(narrative: _Element, document: Composite) -> None:
    for element in list(narrative.iter()):
        if element.get("revised") == "delete":
            _empty(element)
        elif _name(element) == "footnote":
            document.add(_words(element))
            _empty(element)
    _without_prefixes(narrative).tag = "div"
    html = etree.tostring(narrative, encoding=str, method="html", with_tail=False)
    document.add(*read_html(html, document.options).fields())
    _empty(narrative)


def _take_file(element: _Element, document: Composite) -> None:
    data = "".join([element.text or "", *(child.tail or "" for child in element)])
    media_type = element.get("mediaType", "text/plain")
    element.text = None
    for child in element:
        child.tail = None
    if not data.strip():
        if element.find("{*}reference") is not None:
            document.note(ELSEWHERE)
    elif element.get("representation") != "B64":
        document.attach(data.encode(), f"{media_type}; charset=utf-8")
    elif (method := element.get("compression")) is None:
        document.attach(document.from_base64(data), media_type)
    else:
        packed = document.from_base64(data)
        # Senders mix up the three wrappings of Deflate, so the first bytes decide.
        method = {b"\x1f": "GZ", b"\x78": "ZL"}.get(packed[:1], method)
        try:
            document.attach(inflated(packed, _WINDOW_BITS[method], document.options), media_type)
        except LimitError as error:
            document.note(Notice(f"An attachment is not searched. {error}"))
        except (KeyError, zlib.error):
            document.note(Notice("An attachment cannot be unpacked, so it is not searched."))
