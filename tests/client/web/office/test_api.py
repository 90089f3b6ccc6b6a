"""The HTTP API."""

import json
import os
import socket
from contextlib import ExitStack, closing

import pytest
from openapi_spec_validator import validate

from p3_client.web import transfer
from tests.client.web import records
from tests.stack import wait_for


@pytest.fixture(scope="module")
def program(office):
    return office.person("reader+writer")


def names(found):
    return [hit["name"] for hit in found["hits"]]


def test_find_gives_what_the_library_gives(office, program):
    expected = list(office.admin.find("chest pain", sort="name"))
    found = program.find("chest pain", sort="name")
    assert found["total"] == len(expected) > 3 and found["cursor"] is None
    assert [(hit["name"], hit["snippets"]) for hit in found["hits"]] == [
        (hit.name, hit.snippets()) for hit in expected
    ]
    first = program.find("chest pain", sort="name", limit=2)
    rest = program.find("chest pain", sort="name", cursor=first["cursor"])
    assert names(first) + names(rest) == names(found)
    (hit,) = program.find('"chest pain"', in_="ward", until="2026-03-01", verify=True)["hits"]
    assert (hit["name"], hit["modified"]) == ("ward/emergency.txt", "2026-03-01T12:00:00Z")
    counts = program.find("knee", count_by="folder")["counts"]
    assert counts == {"folder": [{"value": "ward2", "count": 1}]}


@pytest.mark.parametrize(
    "body",
    [
        *({"query": "secret", key: "x"} for key in ("save", "profile", "in_", "language", "limit")),
        {"query": ["secret"]},
        {"query": "secret", "since": "soon"},
        {"query": "secret", "cursor": "x"},
        {"query": "secret", "limit": 1001},
        b'{"query": "\\ud800 secret"}',
        b"[" * 5000,
        b"\xff secret",
        b"",
    ],
    ids=lambda body: str(body)[:40],
)
def test_a_bad_search_is_refused_without_being_echoed(program, body):
    reply = program.api("POST", "find", body)
    assert reply.status == 400 and "secret" not in json.loads(reply.body)["error"]


@pytest.mark.parametrize("name", ["a/b c%2Fd?e=ü.txt", records.MARKUP_NAME + "2.html", "a/50%"])
def test_a_document_goes_up_and_comes_back_inert(office, program, name):
    content = records.SCRIPT.encode() + b" some words"
    reply = program.api("PUT", f"documents/{name}", content, P3_Date="2020-05-06")
    assert json.loads(reply.body)["added"] == 1 and office.admin.get(name) == content
    assert [e.modified.year for e in office.admin.entries() if e.name == name] == [2020]
    reply = program.api("GET", f"documents/{name}")
    assert reply.body == content and reply.headers["Content-Type"] == "application/octet-stream"
    assert "sandbox" in reply.headers["Content-Security-Policy"]
    assert reply.headers["Content-Disposition"].startswith("attachment")
    assert reply.headers["X-Content-Type-Options"] == "nosniff"
    assert program.api("DELETE", f"documents/{name}").status == 200
    assert program.api("GET", f"documents/{name}").status == 404


@pytest.mark.parametrize("size", [0, (1 << 20) - 12, (3 << 20) + 5])
def test_a_body_may_come_in_chunks(program, size):
    content = (b"chunked" + b" " * 993) * (size // 1000) + b"." * (size % 1000)
    chunks = (content[at : at + 70_000] for at in range(0, size, 70_000))
    assert program.api("PUT", "documents/big/a.txt", chunks).status == 200
    assert program.api("GET", "documents/big/a.txt").body == content
    token = {"Authorization": f"Bearer {program.token}"}
    assert program.send("GET", "/api/v1/documents/big%2Fa.txt", **token).body == content


def test_lines_are_appended_once(office):
    device = office.person("device", "beds")
    for expected in (2, 0):
        reply = device.api("POST", "streams/beds/7", b"pulse 72\r\n\npulse 75", Idempotency_Key="k")
        assert json.loads(reply.body)["added"] == expected
    assert office.admin.find("pulse", in_="beds").total == 2
    assert device.api("POST", "streams/ward/7", b"pulse 72\n").status == 403


def test_hidden_and_absent_names_get_the_same_answer(office):
    clerk = office.person("reader+writer", "ward2")

    def answer(method, name):
        reply = clerk.api(method, f"documents/{name}", b"text" if method == "PUT" else None)
        return reply.status, reply.body.replace(name.encode(), b"")

    hidden, absent = "ward/emergency.txt", "ward/none.txt"
    for method in ("GET", "DELETE"):
        answers = {answer(method, name) for name in (hidden, absent, "ward2/none.txt")}
        assert [status for status, _ in answers] == [404]
    assert answer("PUT", hidden) == answer("PUT", absent) and answer("PUT", hidden)[0] == 403
    assert names(clerk.find("chest")) == ["ward2/knee.txt"]
    assert {"search", "read"} <= {entry.action for entry in office.admin.audit(user=clerk.name)}


def test_a_cookie_is_no_token_and_a_token_no_cookie(office, program):
    assert program.api("POST", "find", {}, Authorization=None).status == 401
    cookie = program.cookies["__Host-p3"]
    assert program.api("POST", "find", {}, Authorization=f"Bearer {cookie}").status == 401
    assert "Set-Cookie" not in program.api("POST", "find", {}).headers
    shown = {"Cookie": f"__Host-p3={program.token}", "Authorization": f"Bearer {program.token}"}
    assert office.guest().send("GET", "/browse", **shown).status == 303


def test_the_description_is_valid_and_complete(office):
    description = json.loads(office.guest().api("GET", "openapi.json").body)
    validate(description)
    assert {path: set(methods) for path, methods in description["paths"].items()} == {
        "/api/v1/find": {"post"},
        "/api/v1/documents/{name}": {"get", "put", "delete"},
        "/api/v1/streams/{name}": {"post"},
    }
    keys = "query in since until sort limit any loose literal verify count_by per cursor"
    assert set(description["components"]["schemas"]["Find"]["properties"]) == set(keys.split())


def begun(program, method, path, length, **headers):
    connection = program.connection()
    connection.putrequest(method, path)
    usual = {"Authorization": f"Bearer {program.token}", "Content-Length": length}
    for name, value in (usual | headers).items():
        connection.putheader(name, value)
    connection.endheaders()
    return closing(connection)


def test_a_body_past_the_limit_is_refused_before_it_is_sent(program):
    form = {"Origin": program.origin, "Content-Type": "application/x-www-form-urlencoded"}
    for method, path, length, headers in [
        ("PUT", "/api/v1/documents/huge", transfer.MAX_BYTES + 1, {}),
        ("POST", "/api/v1/streams/huge", 5 << 20, {}),
        ("POST", "/api/v1/find", 2 << 20, {}),
        ("POST", "/sign-in", 1 << 20, form),
    ]:
        with begun(program, method, path, length, Expect="100-continue", **headers) as connection:
            assert connection.sock.recv(12) == b"HTTP/1.1 413"
    assert program.api("POST", "find", iter([b"{}", b" " * (1 << 20)])).status == 413
    assert program.api("PUT", "documents/a", os.urandom(1 << 20), Authorization=None).status == 401


def test_slow_and_silent_visitors_hold_up_nobody_and_store_nothing(office):
    slow = office.person("reader+writer")
    with ExitStack() as held:
        held.enter_context(socket.create_connection(("127.0.0.1", slow.port)))
        for number in range(17):
            path = f"/api/v1/documents/slow/{number}"
            upload = held.enter_context(begun(slow, "PUT", path, 999, Expect="100-continue"))
            assert upload.sock.recv(12) == b"HTTP/1.1 %d" % (100 if number < 16 else 429)
            upload.send(b"only the start")
        assert slow.find("knee")["total"] == 1
        assert office.person("writer").api("PUT", "documents/quick", b"quick").status == 200
    wait_for(lambda: slow.api("PUT", "documents/slow/whole", b"whole").status == 200)
    assert list(office.admin.names("slow")) == ["slow/whole"]
