"""Turns the tables of a catalog of version 2 into versions and local files, in one transaction."""

import json

from p3_common.formats.manifest import Manifest
from p3_owner.collection.segments import columns
from p3_owner.collection.snapshots.shelf import Shelf
from p3_owner.collection.versions.rows import KEPT, About, Discarding, Row, Version
from p3_owner.collection.versions.table import Table
from p3_owner.keys.keyring import Keyring
from p3_owner.storage.catalog import Catalog

_OLD_TABLES = ("documents", "trash", "moves", "damaged", "salvaged")
_OLD_COLUMNS = """name, file, size, digest, words, content_size, modified, added, reader, abilities,
    options, ocr, append_key, number, offset, length,
    EXISTS (SELECT 1 FROM damaged WHERE segment = ?1 AND number = old.number)
    + 2 * EXISTS (SELECT 1 FROM salvaged WHERE segment = ?1)"""
_DOCUMENTS = f"""SELECT {_OLD_COLUMNS}, 0, '', '' FROM documents AS old WHERE segment = ?1
    UNION ALL SELECT {_OLD_COLUMNS}, stamp, user, cause FROM trash AS old WHERE segment = ?1
    ORDER BY name"""
_MOVE = """UPDATE documents SET segment = ?4, number = ?5, offset = ?6, length = ?7
    WHERE name = ?1 AND +segment = ?2 AND +number = ?3"""


def migrate(catalog: Catalog, shelf: Shelf, keyring: Keyring) -> None:
    """A kill leaves the old tables as they were, and the next start begins again."""
    if not catalog.database.rows("SELECT 1 FROM sqlite_master WHERE name = 'documents'"):
        return
    written = catalog.fact("manifest")
    manifest = Manifest.decode(written) if written else None
    last_version, last_stamp, tags = 0, 0, b""
    with catalog.database.transaction() as changes:
        for (step,) in changes.execute("SELECT places FROM moves ORDER BY step DESC").fetchall():
            for name, source, number, target, *rest in json.loads(step):
                places = bytes.fromhex(source), number, bytes.fromhex(target), *rest
                changes.execute(_MOVE, (name.encode(), *places))
        for entry in manifest.segments if manifest else ():
            rows = [Row(columns.BLANK, entry.id, n, 0, 0) for n in range(entry.documents)]
            ids, versions = [0] * entry.documents, []
            for name, file, *values in changes.execute(_DOCUMENTS, (entry.id,)).fetchall():
                *rest, number, offset, length, flaws, stamp, user, cause = values
                about = About(name.decode(), file.decode(), *rest)
                rows[number] = Row(about, entry.id, number, offset, length)
                ids[number] = last_version = last_version + 1
                why = Discarding(stamp, user, cause, stamp) if stamp else KEPT
                versions.append(Version(about, last_version, flaws, why))
                last_stamp = max(last_stamp, about.added, stamp)
            Table(catalog.database).insert(manifest.number if manifest else 0, versions)
            tags += (local := shelf.file(entry)).tag
            if entry.epoch in keyring.masters:
                local.draft(columns.of_rows(rows) | columns.of_versions(ids)).finish(durable=True)
        catalog.set_fact("last_version", last_version)
        catalog.set_fact("last_stamp", last_stamp)
        catalog.set_fact("file_tags", tags)
        for table in _OLD_TABLES:
            changes.execute(f"DROP TABLE {table}")
