from email.message import EmailMessage

from tests.readers.samples import docx_of, pdf_of
from tests.readers.support import load


def mail(subject: str = "Fièvre forte", body: str = "call back") -> EmailMessage:
    message = EmailMessage()
    message["Subject"] = subject
    message["From"] = "Night Desk <desk@example.org>"
    message.set_content(body, cte="base64")
    return message


def attach(message: EmailMessage, name: str, content: bytes) -> None:
    message.add_attachment(content, maintype="application", subtype="octet-stream", filename=name)


def test_headers_are_decoded_and_separate() -> None:
    reading = load("a.eml", bytes(mail("Fièvre forte " + "très " * 30 + "longue")))
    assert not reading.missed("fievre forte", "tres longue", "night desk", "call back")
    assert not reading.found("longue night", "org call", "base64")


def test_every_alternative_is_read_but_none_twice() -> None:
    message = mail()
    message.add_alternative("<p>call <b>back</b></p>", subtype="html")
    message.add_alternative("<p>only in <b>H</b>TML, да</p>", subtype="html", charset="koi8-r")
    reading = load("a.eml", bytes(message))
    assert reading.found("only in html да")
    assert reading.text.content.count("call back") == 1


def test_attachments_and_forwarded_mail_are_read() -> None:
    message = mail()
    attach(message, "lab résumé.pdf", pdf_of(["low iron"]))
    attach(message, "letter", docx_of("dear colleague"))
    attach(message, "rows.csv", b"a,b\nleft knee,brace\n")
    message.add_attachment(mail("earlier subject", "earlier body"))
    reading = load("a.eml", bytes(message))
    assert not reading.missed(
        "lab resume", "low iron", "dear colleague", "left knee", "earlier subject", "earlier body"
    )
    assert not reading.found("knee brace")
    assert not reading.notices


def test_attachments_that_cannot_be_read_are_reported() -> None:
    message = mail()
    attach(message, "secret.pdf", pdf_of(["x"], encrypt="password"))
    attach(message, "secret.png", b"\x89PNG\r\n\x1a\n")
    reading = load("a.eml", bytes(message))
    assert reading.found("call back")
    assert "part 3: It is not searched. It is protected" in reading.notices
    assert "part 4: It is not searched. It is damaged" in reading.notices
    assert "secret" not in reading.notices
    assert "ends early" in load("a.eml", bytes(message)[:-60]).notices


def test_mail_that_breaks_the_rules() -> None:
    reading = load(
        "a.eml",
        b'From: "a <@,;\nSubject: caf\xe9 noir\nTo: =?nonsense?q?night_desk?=\n'
        b"Content-Type: text/plain; charset=unknown-8bit; format=flowed; delsp=yes;\n"
        b' name="\xe9t\xe9"\n\nnew medi \ncation, fi\xe8vre\n',
    )
    assert not reading.missed("cafe noir", "night desk", "new medication fievre", "ete")


def test_a_mailbox_is_one_document() -> None:
    start = b"From desk@example.org Mon Jan  5 10:00:00 2026\n"
    reading = load("a.mbox", start + bytes(mail()) + b"\n" + start + bytes(mail(body="second one")))
    assert not reading.missed("call back", "second one")


def test_encrypted_mail_is_reported() -> None:
    content = "Subject: hello\nContent-Type: application/pkcs7-mime\n\n\x01\x02\x03\x04"
    assert "encrypted" in load("a.eml", content).notices
