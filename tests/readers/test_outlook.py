import struct

import compressed_rtf

from tests.readers.office_samples import compound_of, message
from tests.readers.samples import pdf_of
from tests.readers.support import load

SUBJECT, TEXT, RTF, HTML, NAME, CONTENT = 0x37, 0x1000, 0x1009, 0x1013, 0x3707, 0x3701


def test_headers_bodies_and_attachments():
    forwarded = message({SUBJECT: "Earlier visit", HTML: b"<p>low <b>i</b>ron"})
    properties = {
        SUBJECT: "Fièvre",
        0x0C1A: "Front desk",
        0x0C1F: "/O=EXCHANGE/CN=DESK",
        0x7D: "Received: by relay\r\nDate: 4 Mar 2026 09:00 +0100\r\n",
        RTF: compressed_rtf.compress(rb"{\rtf1 a dry cough}"),
    }
    attachments = [
        {NAME: "letter.pdf", CONTENT: pdf_of(["chest pain"])},
        {CONTENT: forwarded},
        {NAME: "locked.pdf", CONTENT: pdf_of(["secret"], encrypt="password")},
    ]
    streams = message(properties, recip=[{0x39FE: "ward@example.org"}], attach=attachments)
    reading = load("unnamed", compound_of(streams))
    assert not reading.missed("fievre", "front desk", "ward@example.org", "4 mar 2026", "dry cough")
    assert not reading.missed("letter.pdf", "chest pain", "earlier visit", "low iron")
    assert not reading.found("exchange", "relay", "fievre front")
    assert "Attachment 3" in reading.notices
    assert "password" in reading.notices


def test_narrow_strings_are_in_the_message_s_code_page():
    streams = {
        "__properties_version1.0": bytes(32) + struct.pack("<HH4xQ", 3, 0x3FFD, 1251),
        "__substg1.0_0037001E": "кашель".encode("cp1251"),
    }
    reading = load("a.msg", compound_of(streams))
    assert (reading.text.content, reading.notices) == ("кашель", "")


def test_a_body_is_not_repeated_and_a_damaged_one_is_reported():
    twice = load("a.msg", compound_of(message({TEXT: "dry cough", HTML: b"<p>dry cough"})))
    assert twice.text.content == "dry cough"
    damaged = load("a.msg", compound_of(message({TEXT: "dry cough", RTF: bytes(20)})))
    assert damaged.found("dry cough")
    assert "damaged" in damaged.notices
