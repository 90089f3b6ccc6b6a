"""Writes a store that has seen use, and damage: python -m tests.common.formats.freeze_clinic v2

It was run with release bf471ea. What it wrote stays as it is.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from tests.common.formats.freeze import CENTURY, FROZEN
from tests.site import Site

DATE = "2019-03-04"
OLD_VISITS = b"id,note\n1,chest pain\n2,sore throat\n3,broken wrist\n"
VISITS = b"id,note\n1,chest pain\n2,heart attack ruled out\n"
LETTER = (
    b"From: Ward Four <ward@example.org>\r\nTo: desk@example.org\r\nSubject: Referral\r\n"
    b"Date: Mon, 4 Mar 2019 10:00:00 +0000\r\n\r\nPlease see her about a heart attack.\r\n"
)
DRAFTS = [b"first draft", b"the second draft", b"final note on a heart attack"]
DAMAGED = b"a film that will rot"


def fill(site):
    client = site.client()
    for draft in DRAFTS:
        client.add("ward/note.txt", draft, modified=DATE)
    for table in (OLD_VISITS, VISITS):
        client.add("ward/visits.csv", table)
    client.add_many([("desk/letter.eml", LETTER), ("desk/gone.txt", b"an old heart attack")])
    client.remove("desk/gone.txt")
    client.append("ward/monitor", ["pulse 80", {"pulse": 120, "alarm": "heart attack"}], key="k1")
    site.upkeep("Rotate")  # So that the trash has been through a merge.
    client.append("ward/monitor", ["pulse 70"])
    client.append("desk/calls", ["wrong number"])
    client.remove("desk/calls")
    for name, roles, folder in [
        ("nurse", "reader", "ward"),
        ("clerk", ["reader", "writer"], "desk"),
        ("revoked", "reader", "ward"),
    ]:
        site.add_user(name, roles, folder).rename(site.home / f"{name}.json")
    client.revoke_user("revoked")
    client.add_many([("lab/damaged.txt", DAMAGED), ("lab/intact.txt", b"a clear film")])


def damage(site):
    row = site.row("lab/damaged.txt")
    site.stop()
    path = site.store / "segments" / row.segment.hex()
    data = bytearray(path.read_bytes())
    data[row.offset + row.length // 2] ^= 1
    path.write_bytes(data)
    assert "Damaged document: lab/damaged.txt" in site.start().upkeep("Check", full=True)


if __name__ == "__main__":
    lasting = dict.fromkeys(["user_days", "service_days", "trash_days"], CENTURY)
    site = Site(Path(tempfile.mkdtemp()), **lasting).start()
    fill(site)
    site.export_keys().rename(site.home / "backup.json")
    site.collect()
    damage(site)
    site.close()
    left_out = shutil.ignore_patterns("lock", "drafts", "reserve")
    shutil.copytree(site.home, FROZEN / f"{sys.argv[1]}-clinic", ignore=left_out)
    shutil.rmtree(site.home)
