"""What Safari and a browser in a snap need, neither of which runs here."""

import queue
import webbrowser
from pathlib import Path
from urllib.parse import urlsplit

from p3_client.web.excerpt import Parts
from p3_client.web.server import browser_at


def test_a_snap_can_read_the_file_that_opens_the_page(monkeypatch, tmp_path):
    (tmp_path / "snap" / "firefox").mkdir(parents=True)
    monkeypatch.setenv("HOME", str(tmp_path))
    opened = queue.SimpleQueue()
    monkeypatch.setattr(webbrowser, "open", opened.put)
    with browser_at("http://127.0.0.1:1/?secret"):
        page = Path(urlsplit(opened.get(timeout=60)).path)
        assert page.parent.parent == tmp_path and not page.parent.name.startswith(".")
        assert "secret" in page.read_text() and page.parent.stat().st_mode & 0o077 == 0
    assert not page.parent.exists()


def test_a_pdf_may_be_shown_by_a_plug_in(admin):
    reading = admin.follow(admin.search("chest pain"), "discharge.pdf")
    frame = admin.follow(reading, "View the original").all("//iframe/@src")[0]
    policy = admin.get(frame).headers["Content-Security-Policy"]
    assert policy == "default-src 'none'; object-src 'self'; frame-ancestors 'self'"


def test_a_huge_match_is_shown_in_parts():
    parts = Parts("." * 3_000_000, [(0, 3_000_000)], ())
    assert sum(len(piece.text) for piece in parts.sheets(1)[0].pieces) <= 300_000
