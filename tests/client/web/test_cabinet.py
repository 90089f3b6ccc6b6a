"""Narrowing, saving, exporting, refiling and browsing, as far as they need no browser."""

import csv
import io
import json
import zipfile
from datetime import UTC, datetime

import pytest

from p3_client import Client
from tests.client.web import records
from tests.client.web.visitor import Visitor

POSTMARK = b"From a Mon Mar  2 10:00:00 2026\n"


@pytest.fixture
def clerk(client, serve):
    return Visitor(serve(client))


def unzipped(reply):
    with zipfile.ZipFile(io.BytesIO(reply.body)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def notice(reply):
    return reply.texts("//main/div[contains(@class, 'notice')]")[0]


def test_one_search_gives_a_page_its_total_and_its_counts(client, clerk, monkeypatch):
    client.add_many((f"a/{number:02}.txt", b"a cough") for number in range(42))
    for month in (1, 3, 3):
        name = f"b/c{month}/{len(list(client.names('b')))}.txt"
        client.add(name, b"a cough", modified=datetime(2020, month, 15, tzinfo=UTC))
    searches, find = [], Client.find
    monkeypatch.setattr(Client, "find", lambda *a, **k: searches.append(k) or find(*a, **k))

    page = first = clerk.search("cough", sort="name")
    assert first.texts("//*[@id='count'] | //*[@id='counts']//ul/li") == [
        "45 documents",
        "a 42",
        "b 3",
    ]
    names = first.texts("//h3")
    for count in (1, 1, 2, 2):
        names += (page := clerk.follow(page, "Next")).texts("//h3")
        assert len(searches) == count
    assert names == [name.rpartition("/")[2] for name in client.names()]

    in_b = clerk.follow(first, "b 3")
    bars = in_b.all("//ol[@class='chart']/li/a")
    assert [bar.get("title") for bar in bars] == ["Jan 2020: 1 document", "Mar 2020: 2 documents"]
    in_march = clerk.get(bars[1].get("href"))
    assert in_march.texts("//h3") == ["1.txt", "2.txt"]
    assert len(clerk.follow(in_march, "to 2020-03-31").texts("//h3")) == 3
    assert len(searches) == 4


def test_a_record_is_a_table_whose_values_narrow_the_search(client, clerk):
    odd = '<b>B</b> "east'
    rows = [("Patient", "<i>Ward</i>", "Heart Rate"), ("P1", "A", "80"), ("P2", odd, "130")]
    csv.writer(table := io.StringIO()).writerows([*rows, ("P3", odd, "80")])
    client.add("vitals.csv", table.getvalue().encode())
    found = clerk.search("p1 OR p2 OR p3", sort="name")
    assert found.texts("//ol/li[2]//dt") == list(rows[0])
    assert found.texts("//ol/li[2]//dd") == list(rows[2]) and found.texts("//mark")[1] == "P2"
    on_the_ward = clerk.follow(found, 'B "east 2')
    assert on_the_ward.texts("//h3") == ["vitals.csv#2", "vitals.csv#3"]
    assert clerk.follow(on_the_ward, "80").texts("//h3") == ["vitals.csv#3"]
    for page in (clerk.follow(found, "vitals.csv#2"), clerk.browse("vitals.csv", "vitals.csv#2")):
        shown = zip(page.texts("//tbody//th"), page.texts("//tbody//td"), strict=True)
        assert list(shown) == list(zip(rows[0], rows[2], strict=True))
        assert not page.all("//main//b | //main//i") + found.all("//main//b | //main//i")


def test_completions_and_counts_are_of_what_the_user_may_see(clinic, serve):
    user = Visitor(serve(clinic.client(clinic.add_user("completes", "reader", "ward"))))
    assert json.loads(user.post("complete", {"typed": "fev"}).body) == ["fever"]
    assert json.loads(user.post("complete", {"typed": "kne"}).body) == []
    assert json.loads(user.post("folders", {"typed": "w"}).body) == ["ward"]
    assert user.browse().texts("//tbody/tr") == ["Folder ward 3 documents"]


@pytest.mark.slow
def test_a_saved_search_finds_what_the_search_found(client, clerk):
    client.add_many([("a b/1.txt", b"one falls"), ("a b/2.txt", b"two"), ("c/3.txt", b"a fall")])
    draft = clerk.follow(clerk.search("fall", loose="on", in_="a b"), "Save")
    (query,) = draft.texts("//textarea")
    assert "1 to 64 letters" in clerk.post("saved", {"name": "a b", "query": query}).text
    clerk.post("saved", {"name": "falls", "query": query})
    assert clerk.search(clerk.get().all("//button[@class='chip']/@value")[0]).texts("//h3") == [
        "1.txt"
    ]
    assert json.loads(clerk.post("complete", {"typed": "@F"}).body) == ["@falls"]

    listing = clerk.post("saved", {"name": "falls", "query": f"</textarea>{records.SCRIPT}"})
    assert f"took the place of: {query}" in notice(listing)
    for reply in (listing, clerk.follow(listing, "Change")):
        assert records.SCRIPT in reply.text and not reply.all("//main//script")
    clerk.post(listing.form("Delete"))
    assert client.saved_list() == []


def test_an_export_lists_what_could_not_be_searched(client, clerk):
    odd = '=cmd|"a\\..\\b".txt'
    client.add_many([(odd, b"a cough"), ("p/a.txt", b"cough"), ("p/b.txt", b"none")])
    client.add_many((name, records.PICTURE) for name in ("p/scan.gif", "q/scan.gif"))
    offer = clerk.follow(clerk.search("cough", in_="p"), "Export")
    assert offer.texts("//ul[@class='names']/li") == ["p/scan.gif"]
    files = unzipped(clerk.follow(offer, "Download the ZIP file"))
    notes = files.pop("about this export.txt")
    assert files == {"documents/p/a.txt": b"cough"}
    assert notes.count(b"p/scan.gif") == 1 and b"q/scan.gif" not in notes
    assert b"found 1 document. This ZIP file holds 1 document." in notes and b"`" not in notes
    assert [each.detail for each in client.audit() if each.how == "downloaded"] == ["p/a.txt"]

    offer = clerk.follow(clerk.search("cough", sort="name"), "Export")
    table = clerk.follow(offer, "Download the table").body.decode("utf-8-sig")
    assert [row[::2] for row in csv.reader(io.StringIO(table))] == [
        ["name", "text"],
        [f"'{odd}", "a cough"],
        ["p/a.txt", "cough"],
        [],
        ["These files have no text, and so could not be searched:"],
        ["p/scan.gif"],
        ["q/scan.gif"],
    ]
    assert [each.how for each in client.audit(document=odd)][-1] == "downloaded"
    assert "documents/=cmd%7C%22a%5C..%5Cb%22.txt" in unzipped(clerk.follow(offer, "ZIP file"))


def test_a_record_in_a_zip_file_has_an_ending_that_opens_it(client, clerk):
    mail = POSTMARK + b"From: a@example.org\nSubject: Hello\n\nA cough.\n\n"
    files = {
        "top/in/a.csv": b"who,what\nann,cough\nbo,rash\n",
        "top/in/j.jsonl": b'{"what": "cough"}\n',
        "top/in/m.mbox": mail * 2,
        "top/in/note #4": b"cough",
    }
    client.add_many(files.items(), split=True)
    client.add("top/in/a.csv#1.csv", b"another cough", whole=True)
    client.append("top/in/log", ["Error: cough"])
    found = clerk.search("cough", sort="name")
    packed = unzipped(clerk.follow(clerk.follow(found, "Export"), "ZIP file"))
    del packed["about this export.txt"]
    row, namesake, *rest, line, first, second, note = packed
    assert packed[row] == b"who,what\r\nann,cough\r\n" and packed[namesake] == b"another cough"
    assert namesake.endswith(".csv") and line.endswith(".txt")
    assert [
        name.removeprefix("documents/top/in/") for name in (row, *rest, first, second, note)
    ] == [
        "a.csv#1.csv",
        "j.jsonl#1.json",
        "m.mbox#1.eml",
        "m.mbox#2.eml",
        "note #4",
    ]
    assert packed[first].startswith(b"From: a@example.org")
    ticked = unzipped(clerk.ticked(found, ["m.mbox#2", "note #4"], "Download"))
    assert list(ticked) == [second, note]
    client.remove("top/in/m.mbox#2")
    whole = unzipped(clerk.ticked(clerk.browse("top"), ["in"], "Download"))
    assert {first, note, "documents/top/in/j.jsonl"} <= whole.keys()


def test_ticked_files_are_downloaded_moved_removed_and_restored(client, clerk):
    names = ["in/a.txt", "in/b.txt", "in/s1/d.txt", "in/s[1]/c.txt", "out/b.txt"]
    client.add_many((name, name.encode()) for name in names)
    listing = clerk.browse("in")
    assert "Tick at least one" in notice(clerk.ticked(listing, [], "Remove"))
    assert unzipped(clerk.ticked(listing, ["a.txt", "s[1]"], "Download")) == {
        f"documents/{name}": name.encode() for name in ("in/a.txt", "in/s[1]/c.txt")
    }

    form = clerk.ticked(listing, ["a.txt", "b.txt", "s1"], "Refile")
    moved = clerk.post(form.form("Move them"), {"folder": "out/"})
    assert "Moved 2 items to out" in notice(moved) and "out/b.txt is taken" in notice(moved)
    after = ["in/b.txt", "in/s[1]/c.txt", "out/a.txt", "out/b.txt", "out/s1/d.txt"]
    assert list(client.names()) == after and client.get("out/b.txt") == b"out/b.txt"

    removed = clerk.post(clerk.ticked(moved, ["a.txt", "b.txt"], "Remove").path)
    assert list(client.names("out")) == ["out/s1/d.txt"]
    back = clerk.post(removed.form("Undo"))
    question = clerk.ticked(back, ["a.txt", "b.txt", "s1"], "Remove")
    assert "3 documents go to the trash" in question.text
    clerk.post(question.path)
    restored = clerk.ticked(clerk.get("trash"), ["a.txt", "d.txt"], "Restore the ticked")
    assert notice(restored) == "Restored 2 documents."
    assert list(client.names("out")) == ["out/a.txt", "out/s1/d.txt"]


def test_renaming_redating_and_erasing(client, clerk):
    client.add_many([("in/Scan.txt", b"a letter"), ("in/other.txt", b"another")])
    form = clerk.browse("in", "Scan.txt", "Refile")
    refused = clerk.post(form.form("Rename or move"), {"name": "other.txt", "folder": "in"})
    assert "Nothing was changed" in notice(refused) and refused.form("Rename or move")
    assert "needs a date" in notice(clerk.post(form.form("Set the date"), {"date": "soon"}))
    clerk.post(form.form("Set the date"), {"date": "2019-05-04"})
    moved = clerk.post(form.form("Rename or move"), {"name": "Letter.txt", "folder": "p/Ada"})
    assert moved.texts("//tbody/tr") == ["Letter.txt 4 May 2019 8 bytes"]

    form = clerk.follow(moved, "Rename or move")
    moved = clerk.post(form.form("Rename or move"), {"name": "Ada M", "folder": ""})
    assert list(client.names()) == ["Ada M/Letter.txt", "in/other.txt"]
    question = clerk.follow(clerk.browse("Ada M", "Letter.txt", "Remove"), "for good instead")
    assert "Nothing was erased" in clerk.post(question.path).text
    assert "Erased 1 document" in notice(clerk.post(question.path, {"sure": "on"}))
    assert list(client.names()) == ["in/other.txt"] and not list(client.trash("Ada M"))


@pytest.mark.slow
def test_the_options_of_an_upload(client, clerk):
    def label(name, content, options=None):
        return json.loads(clerk.upload(name, content, P3_Options=options).body)["label"]

    letter = b"Date: 4 March 2021\nDear colleague,"
    assert label("in/a.txt", letter, "dated") == "Added"
    assert next(client.entries()).modified.year == 2021
    client.move("in/a.txt", "out/")
    assert (label("in/a.txt", letter), label("in/a.txt", letter, "again")) == ("Skipped", "Added")
    assert label("in/a.txt", b"another", "keep-both") == "Added"
    assert list(client.names("in")) == ["in/a (2).txt", "in/a.txt"]
    box = b"".join(POSTMARK + records.mail(subject, "Hello") for subject in "ab")
    assert label("box.mbox", box, "split") == "Added 2 records"
    assert clerk.browse("box.mbox", "box.mbox#2").texts("//dd")[-1] == "b"


@pytest.mark.slow
def test_a_folder_is_filtered_counted_and_paged(client, clerk):
    client.add_many((f"s/Scan {number}.txt", b"x" * number) for number in range(1, 131))
    client.add_many([("s/old/a.txt", b"a"), ("s/old/deep/b.txt", b"b")])
    listing = clerk.browse("s")
    assert listing.texts("//*[@id='held']") == ["1 folder and 130 files"]
    assert listing.texts("//tbody/tr")[0] == "Folder old 2 documents"
    assert listing.texts("//tbody//th")[9:11] == ["Scan 9.txt", "Scan 10.txt"]
    some = clerk.post(listing.form("Filter"), {"filter": "13 scan", "order": "largest"})
    assert some.texts("//tbody//th") == ["Scan 130.txt", "Scan 113.txt", "Scan 13.txt"]
    all_scans = clerk.post(listing.form("Filter"), {"filter": "SCAN"})
    assert len(clerk.follow(all_scans, "Next").texts("//tbody/tr")) == 30


def test_mail_is_shown_under_labels(client, clerk):
    letters = [
        records.mail(f"<b>Größe</b> {n}", f"Dear desk,\nletter {n}", "Sodium 140") for n in (1, 2)
    ]
    client.add("one.eml", letters[0])
    client.add("box.mbox", b"".join(POSTMARK + letter for letter in letters))
    one = clerk.browse("one.eml")
    assert dict(zip(one.texts("//dt"), one.texts("//dd"), strict=True)) == {
        "From": "Zoë <zoe@example.org>",
        "To": "desk@example.org",
        "Subject": "<b>Größe</b> 1",
        "Attachment": "results.txt",
    }
    assert one.texts("//div[@class='text']") == ["Dear desk, letter 1", "Sodium 140"]
    box = clerk.follow(clerk.search("größe sodium"), "box.mbox")
    assert box.texts("//div[@class='sheet card']/h2") == ["Message 1 of 2", "Message 2 of 2"]
    assert box.texts("//div[@class='sheet card'][2]//mark") == ["Größe", "Sodium"]
    assert box.texts("//dt").count("Subject") == 2 and not box.all("//main//b")


@pytest.mark.slow
def test_an_admin_invites_limits_and_audits(client, clerk):
    client.add_many([("p/a/1.txt", b"a"), ("p/psy/2.txt", b"b"), ("q/3.txt", b"c")])

    def ann():
        (found,) = (each for each in client.users() if each.name == "ann")
        return found.roles, found.folders, found.read_folders, found.hidden

    assert "at least one role" in notice(clerk.post("users", {"name": "ann", "invite": "on"}))
    limits = {"folders": "p\ntypo", "read_folders": "q", "hide": "*/psy"}
    invited = clerk.post("users", {"name": "ann", "role": "reader", "invite": "on", **limits})
    assert "/invitation/" in invited.text and "typo" in notice(invited)
    assert ann() == (("reader",), ("p", "typo"), ("q",), ("*/psy",))

    people = clerk.get("users")
    page = clerk.get(people.all("//li[.//b='ann']/a/@href")[0])
    fields = {"with_roles": "on", "role": ["reader", "writer"], "hide": "", "read_folders": "q"}
    clerk.post(page.form("Save"), fields | {"scope": "some"})
    assert ann() == (("reader", "writer"), ("q",), ("q",), ())
    clerk.post(page.form("Save"), fields | {"scope": "all"})
    assert ann()[1:] == ((), (), ())
    assert clerk.post(page.form("Make an invitation")).texts("//code") != invited.texts("//code")
    client.add_token("ann", label="<i>scanner</i>")
    page = clerk.get(page.path)
    assert "<i>scanner</i>" in page.text
    clerk.post(page.form("Revoke the token"), {"token": page.all("//*[@name='token']/@value")})
    assert client.tokens() == []

    clerk.browse("q", "3.txt")
    about_q = clerk.post("audit", {"in": "q", "user": "admin"})
    assert about_q.texts("//tbody/tr[1]/td")[1:] == ["admin", "opened", "q/3.txt"]
    assert "1.txt" not in about_q.text


@pytest.mark.slow
def test_the_status_tells_of_backups_certificates_and_unsearchable_files(client, clerk, tmp_path):
    client.add("scan.gif", records.PICTURE)
    status = clerk.get("status")
    assert "None known" in status.text and "Cloud’s certificate ends" in status.text
    assert clerk.follow(status, "Not searchable").texts("//tbody//th") == ["scan.gif"]
    client.backup(tmp_path / "backup")
    assert "None known" not in clerk.get("status").text
