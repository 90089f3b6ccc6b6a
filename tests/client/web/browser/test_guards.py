"""The guards, as a real browser meets them. The other site is a server of the test's own."""

import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest
from selenium.webdriver.common.keys import Keys

from bench.browser import chromium
from p3_client.web.guard import forwarding_page
from tests.client.web import records
from tests.client.web.browser.keyboard import Keyboard, wait_for

pytestmark = [pytest.mark.web, pytest.mark.timeout(900)]

REFUSAL = "opens only from the address"


@pytest.fixture
def neighbour():
    """Another user's server on this machine. It notes the headers that it is sent."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.heard.append(f"{self.path} {self.headers}")
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(b"<!doctype html><title>Neighbour</title><body>")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.heard, server.address = [], f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def test_only_the_printed_address_lets_a_browser_in(browser, clinic, serve, tmp_path):
    address = serve(clinic.client())
    (tmp_path / "open.html").write_text(forwarding_page(address))
    page = Keyboard(browser).open((tmp_path / "open.html").as_uri())
    home = browser.current_url
    assert "documents to search" in page.text and "key" not in urlsplit(home).query
    assert page.run("return document.cookie") == ""
    browser.delete_all_cookies()
    assert REFUSAL in page.open(home).text
    assert REFUSAL in page.open(address.replace("127.0.0.1", "localhost")).text
    assert "documents to search" in page.open(address).text


def test_another_site_gets_nothing_even_if_it_knows_the_path(browser, clinic, serve, neighbour):
    page = Keyboard(browser).open(serve(clinic.client()))
    home = browser.current_url
    picture = page.go("Browse", "office", "photo.gif", "View").run("return document.images[1].src")
    removal = picture.replace("/shown/", "/remove/")
    page.open(neighbour.address)
    assert neighbour.heard and "p3=" not in "".join(neighbour.heard)
    outcomes = page.run(
        """const [home, picture] = arguments;
        const image = Object.assign(new Image(), { src: picture });
        const tries = [fetch(home, { credentials: "include" }), image.decode()];
        return Promise.allSettled(tries).then((all) => all.map((each) => each.status));""",
        home,
        picture,
    )
    assert outcomes == ["rejected", "rejected"]
    page.run(
        """const frame = Object.assign(document.createElement("iframe"), { src: arguments[0] });
        return new Promise((done) => document.body.appendChild(frame).onload = () => done());""",
        home,
    )
    browser.switch_to.frame(0)
    assert not page.texts("#phrase")
    browser.switch_to.default_content()
    page.run(
        "document.body.innerHTML = `<form method=post action=${arguments[0]}><button>Go`", removal
    )
    assert REFUSAL in page.go("Go").text
    assert list(clinic.client().names("office/photo.gif"))


def test_the_page_runs_no_other_code_and_reaches_no_other_host(browser, clinic, serve, neighbour):
    page = Keyboard(browser).open(serve(clinic.client()))
    blocked = page.run(
        """const blocked = [];
        addEventListener("securitypolicyviolation", (e) => blocked.push(e.effectiveDirective));
        new Image().src = arguments[0];
        fetch(arguments[0]).catch(() => {});
        try { document.body.innerHTML = "<b>markup</b>"; } catch {}
        return new Promise((done) => setInterval(() => blocked[2] && done(blocked), 20));""",
        neighbour.address,
    )
    assert set(blocked) == {"img-src", "connect-src", "require-trusted-types-for"}
    assert not neighbour.heard


def test_stored_markup_never_runs(visit, clinic, browser_folder):
    page = visit(clinic.client()).search("markup").go("<img")
    assert page.texts("h1") == [records.MARKUP_NAME.partition("/")[2]]
    assert records.SCRIPT in page.text
    page.go("Browse", "office")
    folder = page.browser.current_url
    for name in ("page.html", "drawing.svg", "disguised.png"):
        address = page.open(folder).go(name).run("return document.querySelector('[download]').href")
        page.open(address)
        wait_for((browser_folder / "downloads" / f"document.{name.split('.')[1]}").exists)
        assert "it is not shown" in page.open(address.replace("/download/", "/shown/")).text
    assert page.open(folder).run("return localStorage.ran") is None


def test_the_browser_keeps_no_phrase_name_or_text(browser_folder, clinic, serve, tmp_path):
    with chromium(tmp_path) as browser:
        page = Keyboard(browser).open(serve(clinic.client()))
        page.tab_to("Filters").press(Keys.ENTER).tab_to("Folder").press("quixotic")
        page.press(*[Keys.BACKSPACE] * 8).tab_to("Words to search").search("admitted on monday")
        page.go("discharge.pdf", "View")
        page.tab_to("Download").press(Keys.ENTER)
        wait_for((tmp_path / "downloads" / "document.pdf").exists)
        page.slash().go("Browse", "office", "visits.csv", "visits.csv#2", "Trash", "Audit")

    with closing(sqlite3.connect(tmp_path / "profile" / "Default" / "History")) as history:
        titles = {title for (title,) in history.execute("SELECT title FROM urls")}
    assert {"Search · p3search", "Document · p3search", "Original · p3search"} <= titles
    words = ("quixotic", "on monday", "on+monday", "discharge", "zebulon", "visits.csv", "sprained")
    files = [path for path in (tmp_path / "profile" / "Default").rglob("*") if path.is_file()]
    assert not [
        (path.name, word)
        for path in files
        for word in words
        for encoding in ("utf-8", "utf-16-le")
        if word.encode(encoding) in path.read_bytes().lower()
    ]
