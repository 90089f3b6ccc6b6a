"""A store of release bf471ea, with trash, streams, a table, mail, users and damage, opens whole."""

import shutil
from dataclasses import replace

import pytest

from p3_client import AccessError, IntegrityError
from p3_common.identity.credentials import Profile
from tests.common.formats.freeze import CENTURY, FROZEN
from tests.common.formats.freeze_clinic import DAMAGED, DATE, DRAFTS, LETTER, OLD_VISITS, VISITS
from tests.site import Site
from tests.stack import found, found_both_ways, wait_for

RECORDS = [f"ward/monitor#{at}" for at in (1798214165797505, 1798214165797559, 1798214166195449)]
WARD = [RECORDS[1], "ward/note.txt", "ward/visits.csv#2"]
NAMES = [
    *("desk/letter.eml", "lab/damaged.txt", "lab/intact.txt"),
    *RECORDS,
    "ward/note.txt",
    *("ward/visits.csv#1", "ward/visits.csv#2"),
]
TRASH = [
    *[("desk/calls#1798214166232194", "removed"), ("desk/gone.txt", "removed")],
    *[("ward/note.txt", "replaced")] * 2,
    *[("ward/visits.csv#2", "replaced"), ("ward/visits.csv#3", "replaced")],
]


@pytest.fixture
def clinic(tmp_path):
    site = Site(tmp_path / "home", trash_days=CENTURY)
    shutil.copytree(FROZEN / "v2-clinic", site.home)
    yield site
    site.close()


def as_user(site, name):
    path = site.home / f"{name}.json"
    path.write_bytes(replace(Profile.read(path), owner=site.owner.address).encode())
    return site.client(path)


@pytest.mark.parametrize("recovered", [False, True], ids=["as stored", "from its backup"])
def test_it_opens_whole(clinic, recovered):
    client = (clinic.recover(clinic.home / "backup.json") if recovered else clinic.start()).client()
    assert list(client.names()) == NAMES
    assert [(each.name, each.cause) for each in client.trash()] == TRASH
    assert found(client, "heart attack", verify=True) == ["desk/letter.eml", *WARD]
    assert found_both_ways(client, "referral") == ["desk/letter.eml"]
    assert (client.get("desk/letter.eml"), client.get("ward/visits.csv")) == (LETTER, VISITS)
    assert found(client, "heart attack", until=DATE, in_="ward") == ["ward/note.txt"]
    assert recovered or {"rotate", "append", "revoke-user"} <= {e.action for e in client.audit()}

    assert found(as_user(clinic, "nurse"), "heart attack") == WARD
    assert list(as_user(clinic, "clerk").names()) == ["desk/letter.eml"]
    with pytest.raises(AccessError, match="revoked"):
        as_user(clinic, "revoked").search("heart")

    assert client.get("lab/intact.txt") == b"a clear film"
    with pytest.raises(IntegrityError):
        client.get("lab/damaged.txt")
    assert "Damaged document: lab/damaged.txt" in clinic.upkeep("Check", full=True)

    again = ["pulse 80", {"pulse": 120, "alarm": "heart attack"}]
    assert client.append("ward/monitor", again, key="k1").unchanged == 2
    client.append("ward/monitor", ["pulse 60"])
    assert client.get("ward/monitor").splitlines()[2:] == [b"pulse 70", b"pulse 60"]

    client.restore("ward/note.txt")
    assert client.get("ward/note.txt") == DRAFTS[1]
    client.restore("ward/note.txt", version=next(client.trash("ward/note.txt")).version)
    assert client.get("ward/note.txt") == DRAFTS[0]
    client.restore("ward/visits.csv")
    assert client.get("ward/visits.csv") == OLD_VISITS
    assert as_user(clinic, "clerk").restore("desk/gone.txt", "desk/calls").restored == 2
    assert client.get("desk/calls") == b"wrong number\n"

    client.remove("lab/damaged.txt")
    assert clinic.upkeep("Check", repair=True) == []
    client.add("lab/damaged.txt", DAMAGED)
    assert clinic.upkeep("Compact") == [] == clinic.upkeep("Check", full=True)
    assert found_both_ways(client, "film") == ["lab/damaged.txt", "lab/intact.txt"]


@pytest.mark.filterwarnings("ignore:1 document.s. lack some")  # The damaged one.
def test_its_table_stream_and_mail_gain_their_fields(clinic):
    client = clinic.start().client()
    segments = clinic.owner.collection.snapshot
    wait_for(lambda: not any(each.unread.any() for each in segments().segments.values()))
    results = client.find('pulse>100 OR subject=referral OR note:"ruled out"', sort="name")
    assert [hit.name for hit in results] == ["desk/letter.eml", RECORDS[1], "ward/visits.csv#2"]
