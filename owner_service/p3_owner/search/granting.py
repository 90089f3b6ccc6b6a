"""Binds a grant to one state of the collection."""

from p3_common.formats.framing import Format
from p3_common.formats.manifest import Manifest
from p3_common.wire.sealed_pb2 import Grant
from p3_owner.keys.keyring import KeyFile


def sealed(
    keys: KeyFile, kind: Format, grant: Grant, manifest: Manifest, user: str, life: float
) -> bytes:
    grant.manifest, grant.manifest_digest = manifest.number, manifest.digest
    return keys.keyring.grant_key.seal(kind, grant, user, life)
