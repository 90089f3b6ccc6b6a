from base64 import b64encode, encodebytes
from quopri import encodestring

import pytest

from tests.readers.support import load

TEXT = "the café opens at nine and closes late"
BASE64 = b64encode(TEXT.encode()).decode()


def message(body, encoding="base64", kind="text/plain; charset=utf-8", subject="note"):
    return (
        f"From: desk@example.org\nSubject: {subject}\nContent-Type: {kind}\n"
        f"Content-Transfer-Encoding: {encoding}\n\n{body}\n"
    )


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "separator",
    [
        "\nFrom ",
        "\nFrom",
        "From - Mon Mar 02 09:00:00 2026",
        "\nFrom desk@example.org",
        '\nFrom "Night Desk"@example.org Mon, 2 Mar 2026 09:00:00 +0000',
        "\nFrom 1790@xxx Mon Mar 2 9:00 +0000 2026",
        "\x01\x01\x01\x01\n\x01\x01\x01\x01",
    ],
)
def test_no_message_of_a_mailbox_is_lost(separator, line_end):
    first = message("Hello.\n\nFrom now on:\nNote: the gate stays shut\n\nFrom \nme", "7bit")
    mailbox = (
        f"From desk@example.org Mon Mar  2 09:00:00 2026\n{first}{separator}\n{message(BASE64)}"
    )
    reading = load("a.mbox", mailbox.replace("\n", line_end))
    assert not reading.missed("from now on note the gate stays shut from me", TEXT)
    assert not reading.notices


def test_a_separator_within_an_attachment_ends_nothing():
    patch = "From 1a2b Mon Sep 17 00:00:00 2001\nFrom: a@example.org\nSubject: fix\n\nsmall fix"
    parts = f"--x\n\n{patch}\n--x\n{message(BASE64)}--x--"
    mail = message(parts, "7bit", "multipart/mixed; boundary=x")
    reading = load("a.mbox", f"From \n{mail}\nFrom \n{message(b64encode(b'last one').decode())}")
    assert not reading.missed("small fix", TEXT, "last one")
    assert not reading.notices


@pytest.mark.parametrize(
    ("encoding", "body"),
    [
        *((name, BASE64) for name in ["BASE64\t", '"base64"', "base64; (MIME)", "\n Base-64"]),
        ("base64", "\n".join(b64encode(word.encode() + b" ").decode() for word in TEXT.split())),
        ("base64", f"{BASE64[:21]} \n {BASE64[21:]}"),
        ("base64", f"{BASE64}\n-- \nSent to the list"),
        ("base64", TEXT),
        ("Quoted-Printable ", "the caf=c3=a9 op= \nens at ni=\t\r\nne and closes late"),
        ("quoted printable", encodestring(TEXT.encode()).decode()),
        ("8-bit", TEXT),
    ],
)
def test_sloppy_transfer_encodings(encoding, body):
    reading = load("a.eml", message(body, encoding))
    assert reading.found(TEXT)
    assert bool(reading.found("sent to the list")) == ("list" in body)
    assert not reading.notices


def test_an_unknown_transfer_encoding_is_reported():
    assert "unknown" in load("a.eml", message("abc", "x-gzip64")).notices


@pytest.mark.parametrize(
    ("encoding", "body"),
    [*(("base64", BASE64[:end]) for end in (41, 42, 43)), ("quoted-printable", f"{TEXT} =C")],
)
def test_a_cut_is_reported_and_the_rest_is_found(encoding, body):
    reading = load("a.eml", message(body, encoding))
    assert reading.found("the café opens at nine")
    assert "cut short" in reading.notices


@pytest.mark.parametrize("charset", ["utf-8", "shift_jis", "euc-jp", "iso-2022-jp"])
def test_a_cut_within_a_character(charset):
    content = "会議は月曜日".encode(charset).removesuffix(b"\x1b(B")[:-1]
    reading = load(
        "a.eml", message(b64encode(content).decode(), kind=f"text/plain; charset={charset}")
    )
    assert reading.found("会議は月曜")
    assert reading.notices


@pytest.mark.parametrize("kind", ["message/rfc822", "message/global"])
@pytest.mark.parametrize(
    ("name", "encode"), [("base64", encodebytes), ("quoted-printable", encodestring)]
)
def test_a_forwarded_message_that_is_encoded(kind, name, encode):
    inner = message(BASE64, subject="=?utf-8?q?inner_caf=C3=A9?=")
    reading = load("a.eml", message(encode(inner.encode()).decode(), name, kind))
    assert not reading.missed(TEXT, "inner cafe")


def test_parts_with_a_wrong_boundary_or_a_broken_header():
    parts = f"--real\nContent-Transfer-Encoding: base64\n\n{BASE64}\n--real--"
    assert load("a.eml", message(parts, "7bit", "multipart/mixed; boundary=other")).found(TEXT)
    reading = load("a.eml", message(BASE64, subject="a long\nsubject line"))
    assert not reading.missed(TEXT, "a long subject line")


@pytest.mark.parametrize(
    ("label", "codec", "text"),
    [
        ("windows-874", "cp874", "ประชุม"),
        ("dos-874", "cp874", "ประชุม"),
        ("iso-8859-8-i", "iso8859_8", "שלום"),
        ("x-sjis", "cp932", "会議①"),
        ("windows-31j", "cp932", "会議"),
        ("ks_c_5601-1989", "cp949", "회의"),
        ("windows-949", "cp949", "똠방"),
        ("gb2312", "gbk", "會議"),
        ("x-mac-ukrainian", "mac_cyrillic", "привет"),
        ("win-1251", "cp1251", "привет"),
        ("koi8", "koi8_r", "привет"),
        ("unicode-1-1-utf-7", "utf_7", "привет"),
        ("iso-2022-jp", "iso2022_jp_ext", "ｶｲｷﾞ会議"),
        ("iso-2022-kr", "iso2022_kr", "회의"),
    ],
)
def test_charset_names(label, codec, text):
    content = text.encode(codec)
    halves = [b64encode(half).decode() for half in (content[:3], content[3:])]
    subject = "\n ".join(f"=?{label}?B?{half}?=" for half in halves)
    name = "".join(f"%{byte:02X}" for byte in content)
    for file in [
        message("", subject=subject),
        message("".join(halves), kind=f'text/plain; charset="{label.upper()}"'),
        message("", kind=f"text/plain; name*={label}''{name}"),
        b"<html><meta charset=%s><p>%s" % (label.encode(), content),
    ]:
        reading = load("a.eml", file)
        assert reading.found(text)
        assert not reading.notices


def test_a_guess_in_a_header_is_reported():
    reading = load("a.eml", message("", subject="=?no-such-name?Q?caf=E9_noir?="))
    assert reading.found("cafe noir")
    assert "guessed" in reading.notices
