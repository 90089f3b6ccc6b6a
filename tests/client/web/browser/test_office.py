"""A colleague's first day, in Chromium, over HTTPS."""

from importlib.metadata import distribution

import pytest
from selenium.webdriver.common.keys import Keys

from p3_client.documents import dates
from tests.client.web.browser.keyboard import Keyboard, wait_for
from tests.people import PASSWORD

pytestmark = [pytest.mark.web, pytest.mark.timeout(900)]

_FAULTS = """
return axe.run({ exclude: [["iframe"]] }).then((found) => found.violations.map((each) => each.id));
"""


@pytest.fixture
def page(browser):
    """It takes the server's certificate unseen, which other tests check."""
    browser.execute_cdp_cmd("Security.setIgnoreCertificateErrors", {"ignore": True})
    browser.get_log("browser")
    yield Keyboard(browser)
    assert not [e for e in browser.get_log("browser") if e["source"] == "javascript"]
    browser.execute_cdp_cmd("Security.setIgnoreCertificateErrors", {"ignore": False})


def accessible(page):
    page.run(distribution("axe-core-python").locate_file("axe_core_python/axe.min.js").read_text())
    assert page.run(_FAULTS) == []
    return page


def accept(page, office, link):
    """By a link on another site, as from a mail. Gives the second factor."""
    page.open(f"data:text/html,<a href='{link}'>Invitation</a>").go("Invitation")
    (factor,) = accessible(page).texts("#key")
    page.press(PASSWORD).tab_to("The password again").press(PASSWORD)
    page.tab_to("Code that the app shows").press(office.clock.code(factor)).enter()
    return factor


def test_from_an_invitation_to_signing_out(page, office, tmp_path):
    factor = accept(page, office, office.admin.invite("ann", ["reader", "writer"]).link)
    assert "emergency.txt" in accessible(page.search("chest pain")).text
    results = page.browser.current_url
    assert page.run("return document.cookie") == ""

    (scan := tmp_path / "Scan.txt").write_text("A letter about a wheeze.")
    page.go("Add").tab_to("Into the folder").press("off").pick("office")
    page.tab_to("Options").press(Keys.ENTER).tab_to("Keep both").press(" ")
    office.admin.add("office/Scan.txt", b"An earlier scan.")
    page.browser.find_element("id", "files").send_keys(str(scan))
    wait_for(lambda: page.texts("#summary") == ["Done: 1 added"])
    accessible(page).go("Search").press("whee").pick("wheeze").enter().tick("Scan (2).txt")
    accessible(accessible(page).go("Refile")).tab_to("Name").press("Letter.txt")
    page.tab_to("Folder").press("war").pick("ward2").enter()
    assert "Moved to ward2/Letter.txt" in accessible(page).text
    page.go("Letter.txt", "Refile").tab_to("Date").press("05042019").enter()
    (filed,) = office.admin.find("wheeze")
    assert (filed.name, dates.local_day(filed.modified)) == ("ward2/Letter.txt", "2019-05-04")

    assert accessible(page.go("Sign out")).browser.title.startswith("Sign in")
    assert "emergency.txt" not in page.open(results).text

    page.press("ann").tab_to("Password").press("not the password").tab_to("Code").press("1").enter()
    assert "is wrong" in accessible(page).text
    page.press(PASSWORD).tab_to("Code").press(office.clock.code(factor)).enter()
    page.open(f"data:text/html,<a href='{office.address}'>Office</a>").go("Office")
    assert "knee.txt" in page.search("knee").text
    assert {"sign-in", "add", "move", "redate", "sign-out"} <= {
        entry.action for entry in office.admin.audit(user="ann")
    }


def test_a_fresh_code_sends_the_form_on(page, office):
    factor = accept(page, office, office.admin.invite("boss", "admin").link)
    office.admin.invite("leaver", "reader")
    desk = office.visits.of_cookie(page.browser.get_cookie("__Host-p3")["value"]).desk
    page.open(f"{office.address}/users/{desk.handles.of('leaver')}")
    office.clock.ahead += 301
    page.tab_to("End the access").press(" ").go("Revoke")
    accessible(page).press(office.clock.code(factor)).enter()
    assert [user.state for user in office.admin.users() if user.name == "leaver"] == ["revoked"]


def test_an_admin_invites_a_colleague_and_resets_them(page, office):
    accept(page, office, office.admin.invite("chief", "admin").link)
    accessible(page.go("People")).tab_to("Name").press("zed").tab_to("Hidden").press("ward2")
    (link,) = accessible(page.go("Invite to the office server")).texts("#link")
    zed = office.guest().accept(link)
    assert zed.search("knee OR fever").texts("//h3") == ["emergency.txt"]
    page.open(page.go("People").run("return [...document.querySelectorAll('.rows a')].pop().href"))
    accessible(page).tab_to("End the password").press(" ").go("Reset")
    assert page.texts("h1") == ["An invitation for zed"] and page.texts("#link") != [link]
    assert zed.get("browse").path == "/sign-in"
