"""Writes the frozen stores for a new format version: python -m tests.common.formats.freeze v3

Those of released versions stay as they are. Their keys are public, and guard only test data.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from p3_client.admin import users
from p3_common.identity import secret_files
from p3_owner.collection.progress import Progress
from p3_owner.upkeep import key_backup as backup
from tests.site import PAPER, Site

FROZEN = Path(__file__).parents[2] / "data" / "frozen"
PASSPHRASE = "frozen"
NOTE = "Suspected heart attack; fièvre 38.5".encode()
VISITS = b"id,note\n1,chest pain\n2,attack of the heart\n"
CENTURY = 36500


def freeze(target, settings):
    site = Site(Path(tempfile.mkdtemp()), user_days=CENTURY, service_days=CENTURY, **settings)
    client = site.start().client()
    client.add_many([("note.txt", NOTE), ("removed.txt", b"heart attack"), ("visits.csv", VISITS)])
    client.remove("removed.txt")
    client.append("ward/log", ["pulse 80"])
    site.owner.merger.rebuild(
        [list(site.owner.collection.snapshot().manifest.segments)], Progress()
    )
    site.add_user("revoked", "reader", "ward").rename(site.home / "revoked.json")
    users.revoke(site.session(), "revoked")
    exported = backup.export(site.owner.keys.keyring, site.owner.catalog, site.owner.users)
    (site.home / "backup.json").write_bytes(secret_files.protect(exported, PASSPHRASE))
    site.collect()
    site.close()
    shutil.copytree(site.home, target, ignore=shutil.ignore_patterns("lock", "drafts", "reserve"))
    shutil.rmtree(site.home)


if __name__ == "__main__":
    for name, settings in (("hardened", {}), ("paper", PAPER)):
        freeze(FROZEN / f"{sys.argv[1]}-{name}", settings)
