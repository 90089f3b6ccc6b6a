"""Mail whose text lies within another wrapping than MIME's, and calendars and contact cards."""

import binascii
import struct

import compressed_rtf
import pytest

from tests.readers.clinical_samples import b64, mail_carrying, signed, tnef, tnef_properties
from tests.readers.office_samples import compound_of, message
from tests.readers.samples import pdf_of
from tests.readers.support import load

PDF = pdf_of(["dry cough"])
HEAD = "From: Ada <ada@example.org>\nTo: desk@example.org\nDate: 4 Mar 2026 23:30 -0800\n"
WRAPPED_HTML = (
    rb"{\rtf1\ansi\ansicpg1251\fromhtml1{\*\htmltag <style>p \{color: red\}</style>"
    rb"<p>\'e6\'e0\'f0 }"
    rb"\htmlrtf {\b unseen\htmlrtf0 low {\*\htmltag <b>}i{\*\htmltag </b>}ron <under 5"
    rb"\htmlrtf }\htmlrtf0{\*\htmltag &nbsp;units</p>}}"
)
WINMAIL = tnef(
    (1, 0x9007, struct.pack("<II", 1251, 0)),
    (1, 0x8004, "кашель\0".encode("cp1251")),
    (
        1,
        0x9003,
        tnef_properties({0x8001001E: b"x", 0x10090102: compressed_rtf.compress(WRAPPED_HTML)}),
    ),
    (2, 0x9002, bytes(14)),
    (2, 0x9005, tnef_properties({0x3701000D: bytes(16) + tnef((1, 0x800C, b"chest pain"))})),
    (2, 0x9002, bytes(14)),
    (2, 0x9005, tnef_properties({0x3707001F: "long name.pdf".encode("utf-16-le")})),
    (2, 0x800F, PDF),
)
CALENDAR = (
    b"BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nSUMMARY:fi\xc3\r\n \xa8vre\\, cough\r\n"
    b"DTSTART:20260304T0900\r\n"
    b'ATTENDEE;CN="Okafor: Ada":mailto:a@example.org\r\n'
    b"X-ALT-DESC;FMTTYPE=text/html:low <b>i</b>ron\r\n"
    b"ATTACH;ENCODING=BASE64;VALUE=BINARY:"
    + b64(PDF).encode()
    + b"\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n"
)


def uuencoded(content, name="letter.pdf"):
    lines = (binascii.b2a_uu(content[at : at + 45]).decode() for at in range(0, len(content), 45))
    return f"begin 644 {name}\n{''.join(lines)} \nend\n"


def test_winmail_has_a_body_messages_and_files():
    reading = load("a.eml", mail_carrying(WINMAIL + b"\r\n"))
    assert not reading.missed("кашель", "low iron", "chest pain", "long name.pdf", "dry cough")
    assert not reading.notices
    cut = load("winmail.dat", WINMAIL[:-99])
    assert cut.found("chest pain") and "cut off" in cut.notices


def test_html_that_is_wrapped_in_rtf():
    reading = load("a.msg", compound_of(message({0x1009: compressed_rtf.compress(WRAPPED_HTML)})))
    assert reading.text.content.split() == ["жар", "low", "iron", "<under", "5", "units"]


@pytest.mark.parametrize(
    ("numbers", "subject", "codec", "is_guess"),
    [
        ({0x3FDE: 20866, 0x3FF1: 1049}, "кашель", "cp1251", False),
        ({0x3FDE: 28592, 0x3FF1: 1045}, "gorączka", "cp1250", False),
        ({0x3FDE: 65001, 0x3FF1: 1031}, "Übelkeit", "cp1252", False),
        ({0x3FDE: 28592}, "gorączka", "cp1250", True),
    ],
)
def test_the_internet_code_page_does_not_cover_the_subject(numbers, subject, codec, is_guess):
    listing = b"".join(struct.pack("<HH4xQ", 3, *each) for each in numbers.items())
    streams = {
        "__properties_version1.0": bytes(32) + listing,
        "__substg1.0_0037001E": subject.encode(codec),
    }
    reading = load("a.msg", compound_of(streams))
    assert reading.documents[0].fields == (("subject", subject),)
    assert ("guessed" in reading.notices) == is_guess


def test_signed_mail_and_files():
    inner = signed(mail_carrying(PDF))
    for name, content in {
        "a.eml": mail_carrying(inner, kind="application/x-pkcs7-mime"),
        "a.msg": compound_of(message({}, attach=[{0x3707: "smime.p7m", 0x3701: inner}])),
        "a.pdf.p7m": signed(PDF),
    }.items():
        reading = load(name, content)
        assert (reading.missed("dry cough"), reading.notices) == ([], "")


@pytest.mark.parametrize("end", ["\n", "\r\n", "  \n"])
def test_uuencoded_files(end):
    stripped = "".join(line.rstrip() + "\n" for line in uuencoded(PDF).splitlines())
    other = f"begin-base64 644 b.txt\n{b64(b'low iron')}\n====\n"
    body = f"begin 100 mg daily\nAT NIGHT\n\n{stripped}in between\n{other}the end"
    reading = load("a.eml", f"{HEAD}\n" + body.replace("\n", end))
    assert not reading.missed(
        "100 mg daily at night", "dry cough", "in between", "low iron", "the end"
    )
    assert not reading.notices
    assert (
        "cut short"
        in load("a.eml", f"{HEAD}\n{uuencoded(b'dry cough ' * 20, 'a.txt')[:150]}").notices
    )


def test_apple_mail_without_its_attachment():
    mail = f"{HEAD}Message-ID: <1@example.org>\nX-Apple-Content-Length: 900\n\n"
    reading = load("unnamed", f'{len(mail)}   \n{mail}<?xml version="1.0"?>\n<plist>flags</plist>')
    assert reading.found("ada", "flags") == ["ada"]
    assert "another file" in reading.notices


def test_each_message_of_a_mailbox_can_be_a_record_with_its_fields():
    messages = [f"{HEAD}Subject: =?utf-8?q?fi=C3=A8vre_{n}?=\n\nbody {n}\n" for n in (1, 2)]
    mailbox = "".join(f"From a@example.org Mon Jan  5 10:00:00 2026\n{each}" for each in messages)
    reading = load("a.mbox", mailbox, split=True)
    assert [record.original.decode() for record in reading.records.values()] == messages
    assert reading.ids("body 2") == ["2"]
    assert dict(reading.records["2"].fields) == {
        "from": "Ada <ada@example.org>",
        "to": "desk@example.org",
        "date": "2026-03-04",
        "subject": "fièvre 2",
    }
    [whole] = load("a.mbox", mailbox).documents
    assert [value for name, value in whole.fields if name == "subject"] == ["fièvre 1", "fièvre 2"]


def test_a_calendar_alone_and_in_mail():
    for content in (CALENDAR, mail_carrying(CALENDAR, kind="text/calendar")):
        reading = load("unnamed", content)
        assert not reading.missed(
            "fievre cough", "okafor ada", "low iron", "dry cough", "2026-03-04"
        )
        assert not reading.notices
    assert "ends early" in load("a.ics", CALENDAR[:60]).notices


def test_an_old_contact_card():
    reading = load(
        "a.vcf",
        "BEGIN:VCARD\nVERSION:2.1\nN:Okafor;Ada\nNOTE;CHARSET=KOI8-R;QUOTED-PRINTABLE:=D6=C1=\n=D2\n"
        "TITLE:night\n nurse\nPHOTO;BASE64:\n QUJD\n\nEND:VCARD\n",
    )
    assert not reading.missed("ada okafor", "жар", "night nurse")
    assert not reading.found("qujd", "vcard")
