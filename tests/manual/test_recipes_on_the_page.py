"""The recipes' steps on the page, by the labels that the manual gives, and its warnings."""

import io
import re
import zipfile

import pytest

from p3_client.web.server import serving
from tests.client.web.visitor import Visitor
from tests.manual.pages import DOCS, ROOT

pytestmark = pytest.mark.slow

CLINIC = ROOT / "examples" / "clinic"


@pytest.fixture
def client(make_site):
    return make_site().client()


def test_the_steps_on_the_page(client):
    client.add_paths(*CLINIC.iterdir(), split=True, date_from="content")
    with serving(client) as address:
        clerk = Visitor(address)

        hers = 'in:"patients/Ada Marsh" OR marsh OR P1001 OR 9432234302 OR 1951-03-04'
        offer = clerk.follow(clerk.search(hers, verify="on"), "Export")
        assert "tracing.ps" in offer.text.partition("What could not be searched")[2]
        packed = zipfile.ZipFile(io.BytesIO(clerk.follow(offer, "Download the ZIP file").body))
        assert sum(name.startswith("documents/") for name in packed.namelist()) == 8

        found = clerk.search('in:"patients/Cara Lind" OR lind OR P1003 OR 1988-07-27')
        names = ["labs.csv#3", "2025-05-08 orthopaedics.txt", "reception.mbox#2"]
        question = clerk.follow(clerk.ticked(found, names, "Remove"), "for good instead")
        assert "Erased 3 documents" in clerk.post(question.path, {"sure": "on"}).text

        scan = "2025-04-22 scan.txt"
        form = clerk.follow(clerk.search('9432234302 -in:"patients/Ada Marsh"'), scan, "Refile")
        clerk.post(form.form("Rename or move"), {"name": scan, "folder": "patients/Ada Marsh"})
        log = clerk.follow(clerk.get(), "Audit")
        log = clerk.post(log.form("Show"), {"document": f"patients/Ada Marsh/{scan}"})
        assert {"previewed", "opened", "downloaded", "move"} <= set(log.texts("//td"))

        def patients(query):
            beside = clerk.search(query, in_="patients").texts(
                "//div[normalize-space(h2)='Folders']//li"
            )
            return {each.rpartition(" ")[0] for each in beside}

        assert patients("atorvastatin OR simvastatin") == {"Ada Marsh", "Ben Okoro"}
        assert patients("fall~ OR fell OR fallen") == {"Ada Marsh"}


def test_the_search_for_erasing_finds_her_however_she_is_named(client):
    recipes = (DOCS / "using/recipes.md").read_text()
    [query] = set(re.findall(r"p3 find '(.*Cara Lind.*)'", recipes))
    hers = {"a": b"Referral for LIND, Cara", "b": b"Born 27/07/1988", "c": b"Patient P1003"}
    client.add_many([*hers.items(), ("d", b"Ada Marsh")])
    assert {hit.name for hit in client.find(query)} == hers.keys()


def test_a_message_is_erased_from_a_mailbox_that_was_first_added_whole(client):
    client.add_paths(CLINIC / "reception.mbox")
    assert [hit.name for hit in client.find("ada abroad")] == ["reception.mbox"]
    client.add_paths(CLINIC / "reception.mbox", split=True)
    client.purge("reception.mbox#2")
    assert not list(client.trash())
    with pytest.warns(UserWarning, match="put together"):
        assert b"Cara" not in client.get("reception.mbox")


def test_a_prune_takes_what_came_from_another_folder_of_the_same_name(client, tmp_path):
    for person in ("ann", "bo"):
        (tmp_path / person / "letters").mkdir(parents=True)
        (tmp_path / person / "letters" / f"{person}.txt").write_text(person)
    client.add_paths(tmp_path / "ann" / "letters")
    client.add("letters/single.txt", b"uploaded")
    client.add_paths(tmp_path / "bo" / "letters", prune=True)
    assert list(client.names()) == ["letters/bo.txt", "letters/single.txt"]
