"""Invented documents, among them some that try to be more than text."""

import io
from datetime import UTC, datetime
from email.message import EmailMessage

from reportlab.pdfgen.canvas import Canvas

MARKUP_NAME = "ward/<img src=x onerror=alert(1)>\"'.txt"
SCRIPT = "<script>localStorage.ran = document.title = 'ran'</script>"
LONG_NAME = "letters/2026/" + "Referral_to_the_department_of_cardiology_" * 4 + "final.txt"
ARABIC_NAME = "مرضى/تقرير الطوارئ 12.txt"
PICTURE = bytes.fromhex(
    "474946383961 0100 0100 800000 000000 ffffff 2c 00000000 0100 0100 00 02024401003b"
)


def pdf(*pages):
    file = io.BytesIO()
    canvas = Canvas(file)
    canvas.setTitle("Zebulon's discharge")
    for page in pages:
        canvas.drawString(72, 500, page)
        canvas.showPage()
    canvas.save()
    return file.getvalue()


def mail(subject, body, attached=None):
    message = EmailMessage()
    message["From"], message["To"] = "Zoë <zoe@example.org>", "desk@example.org"
    message["Subject"] = subject
    message.set_content(body)
    if attached:
        message.add_attachment(attached, filename="results.txt")
    return message.as_bytes()


DOCUMENTS = {
    "ward/emergency.txt": "Chest pain at rest. No fever. Later the chest pain eased.",
    "ward/discharge.pdf": pdf("Admitted on Monday.", "The chest pain has gone."),
    "ward2/knee.txt": "Pain in the knee, and a clear chest. HIV+ since 2019.",
    "office/visits.csv": "patient,reason\nP1,chest pain\nP2,sprained ankle\n",
    "office/photo.gif": PICTURE,
    "office/page.html": f"<html><body><p>A stored page</p>{SCRIPT}</body></html>",
    "office/drawing.svg": f'<svg xmlns="http://www.w3.org/2000/svg">{SCRIPT}</svg>',
    "office/disguised.png": f"<html><body><p>No picture</p>{SCRIPT}</body></html>",
    MARKUP_NAME: f"Some markup {SCRIPT} stays <b>text</b> here.",
    LONG_NAME: "Referred for chest pain. " + "x" * 300,
    ARABIC_NAME: "يشكو المريض من ألم في الصدر منذ ساعتين (chest pain)، وأعطي 300 mg من الأسبرين.",
}
"""The first is dated 1 March 2026, and each other a day after the one before."""


def fill(client):
    for day, (name, content) in enumerate(DOCUMENTS.items(), 1):
        data = content.encode() if isinstance(content, str) else content
        client.add(name, data, modified=datetime(2026, 3, day, 12, tzinfo=UTC))
