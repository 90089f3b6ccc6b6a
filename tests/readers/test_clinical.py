import gzip
import io
import json
import zlib

import pytest
from pydicom import dcmread, uid

from tests.readers.clinical_samples import b64, cda, cda_carrying, dataset, dicom, hl7
from tests.readers.samples import pdf_of
from tests.readers.support import load

PDF = pdf_of(["dry cough"])
FACTS = {("patient", "P7"), ("patient", "Ada Okafor"), ("date", "2026-03-04")}
PATIENT = {"resourceType": "Patient", "id": "P7", "name": [{"family": "Okafor", "given": ["Ada"]}]}
VISIT = {"resourceType": "Encounter", "period": {"start": "2026-03-04T10:00:00+01:00"}}
FHIR_XML = f"""<Bundle xmlns="http://hl7.org/fhir"><entry><resource><Patient><id value="P7"/>
<name><family value="Okafor"/><given value="Ada"/></name></Patient></resource></entry>
<entry><resource><DiagnosticReport><text><h:div xmlns:h="http://www.w3.org/1999/xhtml">
<h:p>low <h:b>i</h:b>ron</h:p><h:table><h:tr><h:td>chest pain</h:td><h:td>relief</h:td></h:tr>
</h:table></h:div></text><effectiveDateTime value="2026-03-04"/><presentedForm>
<contentType value="application/pdf"/><data value="{b64(PDF)}"/></presentedForm>
</DiagnosticReport></resource></entry></Bundle>"""


def bundle(*resources):
    return json.dumps({"resourceType": "Bundle", "entry": [{"resource": r} for r in resources]})


def note(**attachment):
    return {"resourceType": "DocumentReference", "content": [{"attachment": attachment}]}


@pytest.mark.parametrize(
    "content",
    [hl7(), bundle(PATIENT, VISIT), FHIR_XML, cda(""), dicom(), dicom(bare=True)],
    ids=["hl7", "fhir", "fhir-xml", "cda", "dicom", "bare-dicom"],
)
def test_patient_and_date_are_fields_and_text_under_any_name(content):
    reading = load("unnamed", content)
    assert {f for f in reading.documents[0].fields if f[0] in ("patient", "date")} >= FACTS
    assert not reading.missed("ada okafor", "2026-03-04")
    assert not reading.notices


@pytest.mark.parametrize(
    ("segments", "phrase"),
    [
        ([r"OBX|1|FT|R||dry\.sp 2\\.in+4\cough"], "dry cough"),
        ([r"OBX|1|FT|R||d\H\r\N\y\X0D0A\cough"], "dry cough"),
        ([r"OBX|1|FT|R||fi\XC3\\XA8\vre"], "fievre"),
        ([r"OBX|1|TX|R||in C:\Temp\scans\ now"], "temp scans now"),
        ([r"OBX|1|TX|R||left\E\F\E\right"], "left f right"),
        (["OBX|1|TX|R||dry~cough"], "dry cough"),
        (["OBX|1|TX|R||dry\ncough||||||F"], "dry cough"),
        (["OBX|1|TX|R||dry co", "ADD|ugh||||||F"], "dry cough"),
        (["OBX|1|ST|R|1|dry|||F", "OBX|2|ST|R|2||||F", "OBX|3|ST|R|3|cough|||F"], "dry cough"),
        (["NTE|1|L|dry", "NTE|2|L|cough"], "dry cough"),
        (["OBX|1|NM|K||4.2|mmol/L^^UCUM"], "4.2 mmol l"),
        ([r"OBX|1|FT|R||{\E\rtf1 dry c{\E\b ou}gh}"], "dry cough"),
        ([f"OBX|1|ED|R||^AP^PDF^Hex^{PDF.hex()}"], "dry cough"),
        ([f"OBX|1|TX|R||{b64(PDF)}"], "dry cough"),
        ([f"ZPD|1|^AP^PDF^Base64^{b64(PDF)}"], "dry cough"),
        ([f"OBX|1|ED|R||^TEXT^HTML^Base64^{b64(b'dry c<b>ou</b>gh')}"], "dry cough"),
        ([f"OBX|1|ED|R||^AP^PDF^Base64^{p}" for p in (b64(PDF)[:99], b64(PDF)[99:])], "dry cough"),
        ([f"OBX|1|ED|R||^AP^PDF^Base64^{b64(p)}" for p in (PDF, pdf_of(["x"]))], "dry cough"),
    ],
    ids=lambda value: value[0][:30],
)
def test_hl7_values(segments, phrase):
    reading = load("a.hl7", hl7(*segments))
    assert reading.found(phrase)
    assert not reading.notices


def test_hl7_observations_stay_apart_and_delimiters_are_the_message_s_own():
    message = hl7("OBX|1|TX|A||chest pain", r"OBX|2|TX|B||relief\.br\given")
    reading = load("a.txt", message.translate(str.maketrans("|^\\", "#$!")))
    assert reading.found("pain relief", "relief given") == ["relief given"]


@pytest.mark.parametrize(
    "frame", ["{}{}", "\x0b{}\x1c\r\x0b{}\x1c\r", "FHS|^~\\&\rBHS|^~\\&\r{}{}BTS|2"]
)
def test_hl7_messages_each_have_their_charset_and_can_be_records(frame):
    first = hl7("NTE|1||кашель", charset="8859/5").encode("iso-8859-5").decode("latin-1")
    second = hl7("NTE|1||gorączka", charset="8859/2", patient="P8").encode("iso-8859-2")
    content = frame.format(first, second.decode("latin-1")).encode("latin-1")
    whole, split = load("a.dat", content), load("a.dat", content, split=True)
    assert (whole.missed("кашель", "goraczka"), whole.notices) == ([], "")
    assert {("patient", "P7"), ("patient", "P8")} <= set(whole.documents[0].fields)
    assert (split.ids("кашель"), split.ids("goraczka")) == (["1"], ["2"])
    assert ("patient", "P7") not in split.records["2"].fields


def test_fhir_in_xml():
    reading = load("a.xml", FHIR_XML)
    assert reading.found("low iron", "dry cough", "pain relief") == ["low iron", "dry cough"]


def test_fhir_lines_are_records():
    html = note(contentType="text/html; charset=koi8-r", data=b64("к<b>а</b>шель".encode("koi8-r")))
    binary = {"resourceType": "Binary", "contentType": "application/pdf", "data": b64(PDF)}
    signal = {"resourceType": "Observation", "valueSampledData": {"dimensions": 1, "data": "20 41"}}
    signal["subject"] = {"reference": "Patient/P7/_history/2"}
    reading = load("a.ndjson", "\n".join(map(json.dumps, [html, binary, signal])))
    assert [reading.ids(each) for each in ("кашель", "dry cough", "20 41")] == [["1"], ["2"], ["3"]]
    assert ("patient", "P7") in reading.records["3"].fields
    assert not reading.notices


def test_a_fhir_attachment_may_lie_in_the_same_bundle():
    binary = {"resourceType": "Binary", "id": "b1", "content": b64(PDF)}
    reading = load("a.json", bundle(note(url="Binary/b1"), binary))
    assert (reading.missed("dry cough"), reading.notices) == ([], "")


def test_a_cda_narrative_reads_as_it_is_shown():
    narrative = """<paragraph>a d<content>ry</content><footnote>since May</footnote>
<content revised="delete">wet</content> cough<br/>at night</paragraph>
<list><item>low</item><item>iron</item>
</list><table><tr><td>chest pain</td><td>relief</td></tr></table>"""
    reading = load("a.xml", cda(f"<section><text>{narrative}</text></section>"))
    assert not reading.missed("a dry cough at night", "since may", "low iron", "ward note")
    assert not reading.found("wet", "pain relief")


@pytest.mark.parametrize(
    ("method", "packed"),
    [("DF", zlib.compress(PDF, wbits=-15)), ("DF", zlib.compress(PDF)), ("GZ", gzip.compress(PDF))],
    ids=["raw", "zlib", "gzip"],
)
def test_a_compressed_cda_body(method, packed):
    assert load("a.xml", cda_carrying(packed, f'compression="{method}"')).found("dry cough")


@pytest.mark.parametrize(
    "syntax",
    [uid.ImplicitVRLittleEndian, uid.ExplicitVRBigEndian, uid.DeflatedExplicitVRLittleEndian],
)
def test_a_dicom_report(syntax):
    size = dataset(NumericValue="3.5", MeasurementUnitsCodeSequence=[dataset(CodeValue="cm")])
    items = [dataset(TextValue="сухой кашель"), dataset(MeasuredValueSequence=[size])]
    tree = [dataset(ContinuityOfContent="CONTINUOUS", ContentSequence=items)]
    reading = load("IM1", dicom(syntax, SpecificCharacterSet="ISO_IR 144", ContentSequence=tree))
    assert (reading.missed("сухой кашель 3.5 cm"), reading.notices) == ([], "")


def test_dicom_in_undeclared_utf8_and_with_an_enclosed_cda():
    enclosed = cda_carrying(PDF).encode()
    content = dicom(
        ImageComments="fièvre".encode().decode("latin-1"), EncapsulatedDocument=enclosed
    )
    assert "SpecificCharacterSet" not in dcmread(io.BytesIO(content))
    assert not load("a.dcm", content).missed("fievre", "dry cough")


UNREAD = {
    "cut.hl7": (hl7(f"OBX|1|ED|R||^AP^PDF^Base64^{b64(PDF)[:201]}"), "cut short"),
    "pointer.hl7": (hl7("OBX|1|RP|R||report.pdf^^AP"), "not in the file"),
    "address.json": (bundle(note(url="Binary/b2")), "not in the file"),
    "address.xml": (cda('<nonXMLBody><text><reference value="a"/></text></nonXMLBody>'), "not in"),
    "packed.xml": (cda_carrying(b"okafor", 'compression="BZ"'), "cannot be unpacked"),
    "broken.cda": (cda_carrying(PDF)[:-9], "PDF in base64"),
    "image.dcm": (dicom(Rows=1), "image"),
    "cut.dcm": (dicom(TextValue="dry cough at night")[:-6], "cut off"),
}


@pytest.mark.parametrize("name", UNREAD)
def test_what_is_not_read_is_reported_and_the_rest_is_searched(name):
    content, notice = UNREAD[name]
    reading = load(name, content)
    assert notice in reading.notices
    assert reading.found("okafor", "documentreference")


@pytest.mark.parametrize("name", ["interface.log", "export.txt"])
def test_hl7_among_other_lines(name):
    message = hl7("NTE|1||dry\\.br\\cough")
    reading = load(name, f"10:00 port opened\n{message}\n10:01 port closed\n")
    assert not reading.missed("port opened", "dry cough", "port closed")
