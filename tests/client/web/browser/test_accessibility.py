"""axe-core on every kind of page, in both colour schemes, and nothing wider than a phone."""

from importlib.metadata import distribution

import pytest
from selenium.webdriver.common.keys import Keys

from tests.client.web import records
from tests.client.web.browser.keyboard import wait_for

pytestmark = [pytest.mark.web, pytest.mark.timeout(900)]

_RUN_AXE = """
return axe.run({ exclude: [["iframe"]] }, { resultTypes: ["violations"] }).then((found) =>
  found.violations.map((each) => [each.id, each.impact, each.nodes[0].html]));
"""
_LOOKS = [("light", 1200), ("dark", 360)]


def every_page(page, upload):
    """Yields on each."""
    yield
    yield page.search("chest pain").tab_to("Filters").press(Keys.ENTER)
    page.tab_to("Folder").press(Keys.DOWN)
    yield wait_for(lambda: page.texts("[role=option]"))
    yield page.go("Export")
    yield page.go("Results", "Save")
    yield page.press("pain").enter()
    yield page.slash()
    yield page.go("pain").tick("emergency.txt", "discharge.pdf")
    yield page.go("Refile")
    yield page.slash().search("sodium").go("letter.eml")
    yield page.slash().search("admitted").go("discharge.pdf")
    yield page.go("View the original")
    yield page.slash().search("referred").go("Referral")
    yield page.go("Remove")
    yield page.go("Erase for good instead")
    yield page.slash().search("referred").go("Referral", "Remove", "Move to the trash")
    yield page.go("Trash")
    yield page.slash().search("knee fever")
    yield page.search("a*")
    yield page.go("Browse", "office")
    yield page.go("visits.csv")
    yield page.go("visits.csv#1")
    page.go("Add").tab_to("Options").press(Keys.ENTER).browser.find_element("id", "tree").send_keys(
        str(upload)
    )
    yield wait_for(lambda: "Done" in page.text)
    yield page.go("Status")
    yield page.go("Not searchable")
    yield page.go("People")
    yield page.tab_to("Name").press("ann").enter()
    yield page.go("People").tab_to("Change").go("Change")
    yield page.go("Make an invitation")
    yield page.go("Audit")


def test_every_page(visit, client, tmp_path):
    axe = distribution("axe-core-python").locate_file("axe_core_python/axe.min.js").read_text()
    records.fill(client)
    client.add("ward2/letter.eml", records.mail("Chest pain", "See below.", "Sodium 140"))
    for name, content in {"a.txt": b"a", ".b": b"b", "c.pdf": b"%PDF-1"}.items():
        (tmp_path / name).write_bytes(content)
    page = visit(client)
    emulate = page.browser.execute_cdp_cmd
    faults = []
    try:
        for _ in every_page(page, tmp_path):
            page.run(axe)
            for scheme, width in _LOOKS:
                features = [{"name": "prefers-color-scheme", "value": scheme}]
                emulate("Emulation.setEmulatedMedia", {"features": features})
                size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
                emulate("Emulation.setDeviceMetricsOverride", size)
                found = page.run(_RUN_AXE)
                if page.run("return document.documentElement.scrollWidth") > width:
                    found.append("too wide")
                faults += [(page.browser.title, scheme, fault) for fault in found]
    finally:
        emulate("Emulation.setEmulatedMedia", {"features": []})
        emulate("Emulation.clearDeviceMetricsOverride", {})
    assert not faults
