"""Looks for the owner's secrets and for plaintext in what a container holds."""

import base64
import json
import tarfile
import tempfile
from pathlib import Path

from tests.containers.stand_ins import ROOT

NOTES = sorted((ROOT / "examples/notes").glob("*.txt"))
PHRASE = "myocardial infarction"
MATCHES = [
    f"notes/{note.name}" for note in NOTES if PHRASE in " ".join(note.read_text().lower().split())
]


def owner_keys(owner):
    status, output = owner.exec_run(["cat", "/data/keys.json"])
    assert status == 0, output
    return json.loads(output)


def forbidden(owner, admin_profile, name, words):
    """What a cloud must not hold: the forms of each secret, by its name."""
    keys = owner_keys(owner)
    masters = [base64.b64decode(master) for master in keys["masters"].values()]
    return {
        "master key": [
            form for key in masters for form in (key, base64.b64encode(key), key.hex().encode())
        ],
        "authority's key": [_secret_line(keys["authority"]["private_key"])],
        "admin's key": [_secret_line(json.loads(admin_profile)["identity"]["private_key"])],
        "name": [name.encode()],
        "word": [word.encode() for word in words],
    }


def scan(archive_chunks, secrets):
    """The names of the secrets in a tar stream. An image's layers may be compressed within it."""
    with tempfile.TemporaryFile() as archive:
        archive.writelines(archive_chunks)
        archive.seek(0)
        return {
            name
            for data in _contents(archive)
            for name, forms in secrets.items()
            if any(form in data for form in forms)
        }


def _contents(file):
    with tarfile.open(fileobj=file) as archive:
        for member in archive:
            yield member.name.encode(errors="surrogateescape")
            if member.isfile():
                content = archive.extractfile(member)
                is_layer = member.name.startswith("blobs/") or Path(member.name).name == "layer.tar"
                if is_layer and tarfile.is_tarfile(content):
                    yield from _contents(content)
                else:
                    yield content.read()


def _secret_line(pem):
    """A line that holds part of the secret scalar, and is the same in PEM and in JSON."""
    return pem.splitlines()[2].encode()
