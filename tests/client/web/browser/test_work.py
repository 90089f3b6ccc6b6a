"""A day's work, by keyboard: search, read, add, restore and administer."""

import os
from datetime import UTC, datetime

import pytest
from selenium.webdriver.common.keys import Keys

from tests.client.web import records
from tests.client.web.browser.keyboard import wait_for

pytestmark = [pytest.mark.web, pytest.mark.timeout(900)]


def test_searching_and_reading(visit, clinic, browser_folder):
    page = visit(clinic.client()).search('"chest pain"')
    assert page.texts("#count, #reading") == ["5 documents", '"chest pain"']
    about = dict(zip(page.texts("h3"), page.texts(".hits > li"), strict=True))
    assert all(fact in about["discharge.pdf"] for fact in ("ward", "Mar 2026", "Page 2"))
    assert page.texts(".hits mark").count("Chest pain") == 1
    assert "was not sent your words" in page.tab_to("What did the cloud").press(Keys.ENTER).text

    page.go("emergency.txt")
    assert page.texts("#position, .current") == ["Match 1 of 2", "Chest pain"]
    assert page.press("n").texts("#position, .current") == ["Match 2 of 2", "chest pain"]
    assert page.tab_to("Previous match").press(Keys.ENTER).texts(".current") == ["Chest pain"]
    for button, name in (("Download", "document.txt"), ("Download with its", "emergency.txt")):
        page.tab_to(button).press(Keys.ENTER)
        saved = browser_folder / "downloads" / name
        wait_for(lambda saved=saved: saved.exists() and saved.stat().st_size)
        assert saved.read_text() == records.DOCUMENTS["ward/emergency.txt"]

    page.go("Results", "discharge.pdf")
    assert page.texts(".sheet:has(mark) h2") == ["Page 2"]
    wait_for(lambda: page.run("return frames[0].document.contentType") == "application/pdf")
    page.slash().go("Browse", "office", "photo.gif", "View the original")
    assert page.run("return document.querySelector('.original').naturalWidth") == 1


def test_the_controls_and_hints(visit, clinic):
    page = visit(clinic.client()).search("pains chest -fever")
    page.tab_to("Word forms").press(Keys.SPACE)
    page.tab_to("Verify").press(Keys.SPACE).tab_to("Filters").press(Keys.ENTER)
    page.tab_to("Folder").press("ARD").pick("ward").tab_to("From").press("03012026").enter()
    assert page.texts("h3") == ["discharge.pdf"] and "Verified" in page.text
    assert page.run("return document.querySelector('[name=since]').value") == "2026-03-01"

    assert page.search("knee").go("Search in all folders").texts("h3") == ["knee.txt"]
    page.browser.back()
    assert "No document matches" in page.text


def test_completion_and_an_exact_phrase_by_one_click(visit, clinic):
    page = visit(clinic.client()).press("clear kn").pick("knee").enter()
    assert page.texts("#reading, h3") == ["clear AND knee", "knee.txt"]
    page.browser.find_element("css selector", "[value=exact] + span").click()
    wait_for(lambda: page.texts("#count, #reading") == ["No document matches", '"clear knee"'])


def test_pages_of_results_and_parts_of_a_long_document(visit, client):
    client.add_many((f"{number:02}.txt", b"a cough") for number in range(11))
    client.add("long.txt", b"First cough.\n" + b"and so on\n" * 20_000 + b"Last COUGH.")
    page = visit(client).search("cough")
    assert len(page.texts("h3")) == 10 and len(page.go("Next").texts("h3")) == 2
    page.go("long.txt").tab_to("Next match").enter()
    assert page.texts("#position, .current") == ["Match 2 of 2", "COUGH"]
    assert page.run(
        """const { top, bottom } = document.querySelector(".current").getBoundingClientRect();
        return top > 0 && bottom < innerHeight"""
    )


def test_dropping_choosing_replacing_and_restoring(visit, client, tmp_path):
    tree = tmp_path / "scans"
    (tree / "März").mkdir(parents=True)
    files = {"März/a.txt": b"first", "b.txt": "crème brûlée".encode("cp1252"), "c.pdf": b"%PDF-1"}
    for name, content in (files | {".hidden": b"x", "desk.profile": b"x"}).items():
        (tree / name).write_bytes(content)
    os.utime(tree / "b.txt", (86400, 86400))

    def summary(part):
        return wait_for(lambda: [t for t in page.texts("#summary") if part in t and "Done" in t])

    page = visit(client)
    assert "no documents yet" in page.text
    page.go("Add files").tab_to("Into the folder").press("ward")
    dragged = {"items": [], "files": [str(tree)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        event = {"type": kind, "x": 600, "y": 350, "data": dragged}
        page.browser.execute_cdp_cmd("Input.dispatchDragEvent", event)
    assert summary("added") == ["Done: 2 added, 2 skipped, 1 failed"]
    assert "encoding was guessed" in page.text and "It is damaged" in page.text
    stored = {entry.name: entry.modified for entry in client.entries()}
    assert list(stored) == ["ward/scans/März/a.txt", "ward/scans/b.txt"]
    assert stored["ward/scans/b.txt"] == datetime(1970, 1, 2, tzinfo=UTC)

    (tree / "März" / "a.txt").write_bytes(b"second")
    page.go("Browse", "ward", "scans", "März")
    # The system's own dialog cannot be driven, so the key is only seen to open it.
    page.run("files.onclick = (event) => { event.preventDefault(); window.opened = true; }")
    assert page.tab_to("Choose files").press(Keys.ENTER).run("return window.opened")
    page.browser.find_element("id", "files").send_keys(str(tree / "März" / "a.txt"))
    assert summary("replaced") and "6 bytes" in page.texts("#listing")[0]

    assert "Restored" in page.go("Trash").tick("a.txt").go("Restore").text
    assert client.get("ward/scans/März/a.txt") == b"first"
    page.go("Search").search("first").go("a.txt", "Remove", "Move to the trash")
    assert list(client.names()) == ["ward/scans/b.txt"]
    assert page.go("Undo").texts(".entry") == ["a.txt"]
    assert client.get("ward/scans/März/a.txt") == b"first"


def test_the_list_of_uploads_shows_controls_as_escapes(visit, client, tmp_path):
    (file := tmp_path / "a\u202etxt\x1b.exe").write_bytes(b"text")
    page = visit(client).go("Add files")
    page.browser.find_element("id", "files").send_keys(str(file))
    wait_for(lambda: "Done" in page.texts("#summary")[0])
    assert page.texts("#outcomes bdi") == [r"a\u202etxt\x1b.exe"]
    assert list(client.names()) == [file.name]


def test_a_user_with_folders_from_start_to_end(visit, clinic, browser_folder):
    admin = visit(clinic.client())
    assert "master key has no backup" in admin.go("Status").text
    admin.go("People").tab_to("Name").press("zoe").tab_to("Folders, one").press("ward")
    admin.go("Add, with a profile").tab_to("Download the profile").press(Keys.ENTER)
    profile = browser_folder / "downloads" / "zoe.profile"
    wait_for(lambda: profile.exists() and profile.stat().st_size)
    users = admin.go("People").browser.current_url

    user = visit(clinic.client(profile))
    home = user.browser.current_url
    assert user.texts("header nav a") == ["Search", "Browse", "Trash"]
    assert sorted(user.search("pain").texts("h3")) == ["discharge.pdf", "emergency.txt"]
    assert user.go("Browse").texts(".entry bdi") == ["ward"]

    def open_the_last_user():
        admin.open(users)
        for _ in admin.texts(".rows a"):
            admin.tab_to("Change")
        return admin.enter()

    open_the_last_user().tab_to("Folders, one").press(Keys.END, "2").go("Save")
    assert user.open(home).search("pain").texts("h3") == ["knee.txt"]
    open_the_last_user().tab_to("End the access").press(Keys.SPACE).go("Revoke")
    admin.go("Audit").tab_to("Skip").press(Keys.ENTER).tab_to("Person").press("zoe").go("Show")
    assert set(admin.texts("td:nth-child(2)")) == {"zoe"} and "ward2/knee.txt" in admin.text
    assert "revoked. Ask an admin" in user.open(home).text
