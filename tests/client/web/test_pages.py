"""What the pages say and do, as far as that needs no browser."""

import json
import socket

from hypothesis import given, settings
from hypothesis import strategies as st

from p3_client import Client
from p3_client.web import excerpt
from p3_client.web.pages import searching
from p3_common.wire.cloud_pb2_grpc import CloudStub
from tests.client.web import records
from tests.client.web.visitor import Visitor


def test_each_control_changes_the_answer(admin):
    def found(query, **fields):
        return admin.search(query, **{"sort": "newest"} | fields).texts("//h3")

    assert found("chest pain", in_="ward") == ["discharge.pdf", "emergency.txt"]
    assert found("chest pain", in_="ward", sort="") == ["emergency.txt", "discharge.pdf"]
    assert found("chest pain", in_="ward", sort="oldest") == ["emergency.txt", "discharge.pdf"]
    assert found("chest pain -fever", in_="ward") == ["discharge.pdf"]
    assert found("fever OR knee") == found("fever knee", manner="any") != found("fever knee") == []
    assert found("pain", since="2026-03-02", until="2026-03-03") == ["knee.txt", "discharge.pdf"]
    assert (found("chest knee", manner="exact"), found("chest knee")) == ([], ["knee.txt"])
    assert found("clear chest", manner="exact") == found("“clear chest”") == ["knee.txt"]
    assert (found("knees"), found("knees", loose="on")) == ([], ["knee.txt"])
    assert (found("HIV-"), found("HIV-", literal="on")) == (["knee.txt"], [])
    assert admin.search("knee -fever").texts("//*[@id='reading']") == ["knee AND NOT fever"]


def test_the_fields_of_p3_search_keep_their_meaning(admin):
    def found(phrase, **fields):
        fields = {name.rstrip("_"): value for name, value in fields.items()}
        return admin.post("search", {"phrase": phrase, **fields}).texts("//h3")

    assert found("chest pain", in_="ward") == ["discharge.pdf", "emergency.txt"]
    assert found("chest pain", in_="ward", not_="no fever") == ["discharge.pdf"]
    assert found("chest pain", and_="fever") == ["emergency.txt"]
    assert found("fever", or_=["clear chest", "knee chest"]) == ["knee.txt", "emergency.txt"]
    assert (found("chest knee"), found("chest knee", words="1")) == ([], ["knee.txt"])
    assert found("fever OR knee") == []


def test_hints_are_links_and_notes_name_controls(admin):
    def after(query, link, **fields):
        return sorted(admin.follow(admin.search(query, **fields), link).texts("//h3"))

    assert after("knee chest", "in any order", manner="exact") == ["knee.txt"]
    assert after("knee", "in all folders", in_="ward") == ["knee.txt"]
    assert after("knee or fever", "“knee OR fever”") == ["emergency.txt", "knee.txt"]
    assert after("knee fever", "any of the words") == ["emergency.txt", "knee.txt"]
    assert "“From” is later than “To”" in admin.search("a", since="2027", until="2026").text


def test_recognised_text_is_marked(admin, monkeypatch):
    assert "OCR" not in admin.search("knee").text
    find = Client.find

    def as_if_scanned(*arguments, **options):
        results = find(*arguments, **options)
        results._exchange._ready[0].ocr = True
        return results

    monkeypatch.setattr(Client, "find", as_if_scanned)
    found = admin.search("knee")
    assert "OCR" in found.text and "may be misread" in admin.follow(found, "knee.txt").text


def test_only_what_is_shown_is_read_and_each_showing_is_audited(site, client, serve):
    client.add_many((f"n/{number:02}.txt", b"a cough") for number in range(12))
    visitor = Visitor(serve(client))

    def audited(action):
        return [each.detail for each in client.audit() if action in (each.action, each.how)]

    first = visitor.search("cough", sort="name")
    assert sorted(audited("previewed")) == [f"n/{number:02}.txt" for number in range(10)]
    second = visitor.follow(first, "Next")
    assert second.texts("//h3") == ["10.txt", "11.txt"]
    assert visitor.follow(second, "11.txt", "Results").path == second.path
    assert (audited("read").count("n/11.txt"), len(audited("search"))) == (3, 1)
    visitor.browse("n")
    assert (audited("opened"), audited("downloaded")) == (["n/11.txt"], [])
    visitor.browse("n", "03.txt", "Download")
    assert (audited("opened")[1:], audited("downloaded")) == (["n/03.txt"], ["n/03.txt"])

    client.add("n/12.txt", b"a cough")
    assert "13 documents" in visitor.get(first.path, Cache_Control="max-age=0").text
    client.remove("n/11.txt")
    site.upkeep("Compact")
    assert "removed or replaced after this search" in visitor.get(second.path).text


def test_roles_decide_what_is_offered(clinic, serve):
    def visitor(name, *roles):
        return Visitor(serve(clinic.client(clinic.add_user(name, roles, "ward"))))

    reader, writer = visitor("reads", "reader"), visitor("writes", "writer")
    assert reader.get().texts("//header/nav/a") == ["Search", "Browse", "Trash"]
    assert "Remove" not in reader.browse("ward", "emergency.txt").text
    assert {reader.get(page).status for page in ("add", "status", "users", "audit")} == {403}
    assert reader.upload("ward/new.txt", b"new").status == 403
    assert writer.get().texts("//header/nav/a") == ["Add"]
    assert writer.get("browse").status == 403
    assert json.loads(writer.upload("office/new.txt", b"new").body)["label"] == "Not added"


def test_trouble_gets_a_plain_message_and_the_next_step(site, client, serve):
    admin = Visitor(serve(client))
    user = Visitor(serve(site.client(site.add_user("leaver", "reader"))))
    assert "no documents yet" in admin.get().text and admin.search("x").link("Add files")
    assert "Ask a colleague" in user.get().text

    client.add("a.txt", b"a cough")
    found = user.search("cough")
    client.revoke_user("leaver")
    for reply in (user.get(), user.get(found.path), user.get(found.link("a.txt"))):
        assert "revoked. Ask an admin" in reply.text and "a.txt" not in reply.text

    site.stop("cloud")
    down = admin.search("cough")
    assert down.status == 503 and "cannot be reached" in down.text
    site.start()
    assert admin.follow(down, "Try again").texts("//h3") == ["a.txt"]


def test_an_answer_that_fails_verification_is_an_alarm(clinic, serve, monkeypatch):
    client = clinic.client()
    visitor = Visitor(serve(client, verify=True))
    assert visitor.get().all("//input[@name='verify'][@checked]")
    assert "Verified" in visitor.search("knee", verify="on").text

    def withholding(channel):
        stub = CloudStub(channel)
        search = stub.Search

        class Short:
            def __init__(self, *arguments, **options):
                self._call = search(*arguments, **options)
                self.cancel = self._call.cancel

            def __iter__(self):
                for reply in self._call:
                    del reply.matches[:]
                    yield reply

        stub.Search = Short
        return stub

    monkeypatch.setattr(client._session.cloud, "_make_stub", withholding)
    client._session.cloud.move_on()
    assert "No document matches" in visitor.search('"the knee"').text
    alarm = visitor.search('"the knee"', verify="on")
    assert alarm.texts("//*[@role='alert']/h2") == ["The cloud’s answer cannot be trusted"]
    assert "No document matches" not in alarm.text and "Verified" not in alarm.text


def test_an_upload_that_is_cut_short_replaces_nothing(admin, clinic):
    head = (
        f"POST {admin.root}add HTTP/1.1\r\nHost: 127.0.0.1:{admin.port}\r\n"
        f"Origin: {admin.origin}\r\nCookie: {admin.cookie}\r\n"
        "P3-Name: ward/emergency.txt\r\nP3-Modified: 0\r\nContent-Length: 100\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", admin.port), timeout=30) as connection:
        connection.sendall(head.encode() + b"Chest")
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(12) == b"HTTP/1.1 400"
    stored = clinic.client().get("ward/emergency.txt")
    assert stored.decode() == records.DOCUMENTS["ward/emergency.txt"]


def test_an_internal_error_tells_no_text(admin, monkeypatch, capfd):
    def fail(hit):
        raise ValueError(hit.name)

    monkeypatch.setattr(searching, "passages", fail)
    reply = admin.search("knee")
    told = reply.text + capfd.readouterr().err
    assert reply.status == 500 and told.count("ValueError") == 2 and "knee" not in told


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.text("ab\n", min_size=1, max_size=40), st.data())
def test_the_parts_of_a_text_lose_no_letter_and_no_match(text, data):
    offsets = st.sets(st.integers(0, len(text)), max_size=8).map(sorted)
    bounds, pages = data.draw(offsets), data.draw(offsets)
    places = list(zip(bounds[::2], bounds[1::2], strict=False))
    parts = excerpt.Parts(text, places, pages, size=7)
    pieces = [
        (part, piece)
        for part in range(1, len(parts) + 1)
        for sheet in parts.sheets(part)
        for piece in sheet.pieces
    ]
    assert "".join(piece.text for _, piece in pieces) == text
    for match, (start, end) in enumerate(places, 1):
        own = [(part, piece.text) for part, piece in pieces if piece.match == match]
        assert "".join(letters for _, letters in own) == text[start:end]
        assert {part for part, _ in own} == {parts.with_match(match)}
