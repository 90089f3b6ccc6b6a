"""Other users of the machine and other sites get nothing, and documents stay inert."""

import socket
from urllib.parse import urlsplit

import psutil
import pytest

from p3_client.web.handles import ForgottenError, Handles
from tests.client.web import records
from tests.client.web.visitor import Visitor

PAGES = ["", "browse", "add", "trash", "status", "users", "audit", "saved", "unsearchable"]


def is_refusal(reply):
    return reply.status == 403 and b"p3 web" in reply.body and "Set-Cookie" not in reply.headers


def test_it_listens_on_loopback_only(admin):
    sockets = psutil.Process().net_connections()
    listening = [s.laddr for s in sockets if s.status == "LISTEN" and s.laddr.port == admin.port]
    assert listening == [("127.0.0.1", admin.port)]


def test_the_secret_is_exchanged_for_a_cookie_that_goes_nowhere_else(admin):
    cookie, *attributes = admin.entrance.headers["Set-Cookie"].split("; ")
    assert set(attributes) == {"HttpOnly", "SameSite=Strict", f"Path={admin.root}"}
    assert len(admin.root) > 20 and admin.key_path.partition("=")[2] not in cookie + admin.root


@pytest.mark.parametrize("page", [*PAGES, "static/base.css"])
def test_nothing_is_served_without_the_cookie(admin, page):
    assert admin.get(page).status == 200
    for cookie in (None, "p3=", admin.cookie[:-1], "p3=\xe9"):
        assert is_refusal(admin.get(page, Cookie=cookie))


def test_a_refusal_does_not_tell_the_path(admin):
    for path in ("/", "/?key=", "/?key=%C3%A9", admin.key_path[:-1], "/browse", admin.root[:-1]):
        reply = admin.send("GET", path)
        assert is_refusal(reply) and admin.root[1:-1] not in f"{reply.headers}{reply.body}"


def test_another_run_s_secrets_are_no_use(admin, clinic, serve):
    other = Visitor(serve(clinic.client()))
    assert is_refusal(other.send("GET", admin.key_path))
    assert is_refusal(other.get(Cookie=admin.cookie))


def test_another_host_is_refused_even_with_the_secrets(admin):
    for host in (
        f"other.invalid:{admin.port}",
        f"127.0.0.1.other.invalid:{admin.port}",
        "127.0.0.1",
    ):
        assert is_refusal(admin.get(Host=host))
        assert is_refusal(admin.send("GET", admin.key_path, Host=host))


def test_another_origin_can_neither_read_nor_change(admin, clinic):
    for origin in ("http://other.invalid", f"http://127.0.0.1:{admin.port + 1}", "null", None):
        assert is_refusal(admin.upload("planted.txt", b"planted", Origin=origin))
        assert is_refusal(admin.post("search", {"phrase": "pain"}, Origin=origin))
        assert origin is None or is_refusal(admin.get("browse", Origin=origin))
    for site in ("cross-site", "same-site"):
        assert is_refusal(admin.get("browse", Sec_Fetch_Site=site))
    assert not list(clinic.client().names("planted.txt"))


def test_what_a_browser_loads_on_a_guess_is_refused(admin):
    assert is_refusal(admin.get("browse", Sec_Purpose="prefetch;prerender"))


def test_a_refused_body_is_not_waited_for(admin):
    head = f"POST / HTTP/1.1\r\nHost: 127.0.0.1:{admin.port}\r\nContent-Length: 9999999\r\n\r\n"
    with socket.create_connection(("127.0.0.1", admin.port), timeout=8) as connection:
        connection.sendall(head.encode())
        assert connection.recv(12) == b"HTTP/1.1 403"


def test_every_answer_forbids_caching_framing_and_foreign_code(admin):
    replies = [*map(admin.get, [*PAGES, "nowhere"]), admin.search("pain"), admin.get(Cookie=None)]
    for reply in (*replies, admin.entrance):
        assert reply.headers["Cache-Control"] == "no-store"
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
        policy = dict(p.split(" ", 1) for p in reply.headers["Content-Security-Policy"].split("; "))
        assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
        assert set(policy.values()) <= {"'none'", "'self'", "'script'"}
    for reply in replies:
        assert not any(urlsplit(to).netloc for to in reply.all("//@src | //@href | //@action"))


def test_names_text_and_phrases_stay_text(admin):
    found = admin.search('markup OR x"><script>')
    name = records.MARKUP_NAME.partition("/")[2]
    read = admin.follow(found, name)
    assert found.texts("//h3") == read.texts("//h1") == [name]
    assert records.SCRIPT in read.text
    for reply in (found, read, admin.browse("ward"), admin.get("audit")):
        assert not reply.all("//main//script | //main//img | //main//b")


@pytest.mark.parametrize("name", ["page.html", "drawing.svg", "disguised.png"])
def test_a_stored_page_or_drawing_is_only_ever_a_download(admin, name):
    address = admin.browse("office", name).link("Download")
    download = admin.get(address)
    assert download.body.decode() == records.DOCUMENTS[f"office/{name}"]
    assert download.headers["Content-Type"] == "application/octet-stream"
    assert (
        download.headers["Content-Disposition"]
        == f"attachment; filename=document{name[name.index('.') :]}"
    )
    assert download.headers["Cache-Control"] == "no-store"
    assert "sandbox" in download.headers["Content-Security-Policy"]
    shown = admin.get(address.replace("/download/", "/shown/"))
    assert shown.status == 415 and b"script" not in shown.body


def test_no_address_or_title_holds_a_phrase_or_a_name(admin):
    found = admin.search("chest pain -ankle", in_="ward")
    replies = [found, admin.follow(found, "discharge.pdf"), admin.search("pain chest")]
    replies += [admin.follow(found, "Export"), admin.follow(found, "Save")]
    replies += [admin.ticked(found, ["discharge.pdf"], "Refile")]
    replies += [admin.browse("ward"), admin.browse("office", "visits.csv")]
    replies += [admin.post("trash", {"where": "ward"}), admin.post("audit", {"document": "ward"})]
    for reply in replies:
        told = reply.all("//@href | //@src | //@action | //title/text()")
        told = " ".join([reply.path, str(reply.headers), *told]).replace(admin.root, "/")
        assert reply.status == 200
        assert not [w for w in ("chest", "ward", "ankle", "discharge", "visits") if w in told]


def test_the_handle_unused_for_longest_is_forgotten():
    handles = Handles(most=2)
    first, second = handles.of("a"), handles.of("b")
    assert handles.value(first, str) == "a" and handles.of("c") not in (first, second)
    assert handles.of("a") == first
    for handle, kind in ((second, str), (first, int)):
        with pytest.raises(ForgottenError):
            handles.value(handle, kind)
