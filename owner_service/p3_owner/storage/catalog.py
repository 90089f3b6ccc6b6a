"""catalog.db: its tables, version by version, and the facts that it keeps by name."""

from pathlib import Path
from typing import Any

from p3_common.formats.framing import Format
from p3_owner.storage.database import Database

_FORMAT = Format("catalog", b"P3CT", 3)
# Names are UTF-8 blobs: those sort by code point, and may hold the NUL that hides a part.
_VERSION_1 = """
CREATE TABLE documents (
    name BLOB PRIMARY KEY, file BLOB, size INTEGER, digest BLOB, words INTEGER,
    content_size INTEGER, segment BLOB, number INTEGER, offset INTEGER, length INTEGER
) WITHOUT ROWID;
CREATE INDEX by_file ON documents (file, name);
CREATE INDEX by_place ON documents (segment, number);
CREATE TABLE files (file BLOB PRIMARY KEY, fingerprint BLOB, documents INTEGER) WITHOUT ROWID;
CREATE TABLE damaged (segment BLOB, number INTEGER, PRIMARY KEY (segment, number)) WITHOUT ROWID;
CREATE TABLE users (id TEXT PRIMARY KEY, name TEXT, role TEXT, expires INTEGER, revoked INTEGER);
CREATE TABLE certificates (digest BLOB PRIMARY KEY, user TEXT) WITHOUT ROWID;
CREATE TABLE facts (name TEXT PRIMARY KEY, value)
"""
_VERSION_2 = """
ALTER TABLE documents ADD modified INTEGER;
ALTER TABLE documents ADD added INTEGER DEFAULT 0;
ALTER TABLE documents ADD reader INTEGER DEFAULT 0;
ALTER TABLE documents ADD abilities INTEGER DEFAULT 0;
ALTER TABLE documents ADD options BLOB DEFAULT x'';
ALTER TABLE documents ADD ocr INTEGER DEFAULT 0;
ALTER TABLE documents ADD append_key BLOB DEFAULT x'';
CREATE INDEX by_append_key ON documents (append_key) WHERE append_key != x'';
CREATE INDEX wordless ON documents (name, file) WHERE words = 0;
CREATE INDEX by_fingerprint ON files (fingerprint);
CREATE TABLE trash (
    name BLOB, file BLOB, size INTEGER, digest BLOB, words INTEGER, content_size INTEGER,
    modified INTEGER, added INTEGER, reader INTEGER, abilities INTEGER, options BLOB, ocr INTEGER,
    append_key BLOB, segment BLOB, number INTEGER, offset INTEGER, length INTEGER,
    stamp INTEGER, user TEXT, cause TEXT, PRIMARY KEY (segment, number)
) WITHOUT ROWID;
CREATE INDEX trash_by_name ON trash (name, stamp);
CREATE INDEX trash_by_file ON trash (file, stamp);
CREATE INDEX trash_by_stamp ON trash (stamp);
CREATE INDEX trash_by_append_key ON trash (append_key) WHERE append_key != x'';
CREATE TABLE started (segment BLOB PRIMARY KEY, time REAL) WITHOUT ROWID;
CREATE TABLE moves (step INTEGER PRIMARY KEY, places TEXT);
CREATE TABLE salvaged (segment BLOB PRIMARY KEY) WITHOUT ROWID;
INSERT OR IGNORE INTO salvaged SELECT segment FROM documents
    WHERE name > CAST('lost+found/' AS BLOB) AND name < CAST('lost+found0' AS BLOB)
    AND instr(CAST(name AS TEXT), lower(hex(segment)));
ALTER TABLE users ADD folders TEXT DEFAULT '[]';
ALTER TABLE users ADD revision INTEGER DEFAULT 0
"""
# The owner's next start moves the rows of the old tables here: see `collection/writing/migration`.
_VERSION_3 = """
CREATE TABLE versions (
    id INTEGER PRIMARY KEY, state INTEGER, sequence INTEGER, ended INTEGER, dropped INTEGER,
    flaws INTEGER, name BLOB, file BLOB, size INTEGER, digest BLOB, words INTEGER,
    content_size INTEGER, modified INTEGER, added INTEGER, reader INTEGER, abilities INTEGER,
    options BLOB, ocr INTEGER, append_key BLOB, restored INTEGER, origin INTEGER,
    arrived INTEGER, stamp INTEGER, user TEXT, cause TEXT, time INTEGER
);
CREATE TABLE saved (user TEXT PRIMARY KEY, sealed BLOB, revision INTEGER);
ALTER TABLE users ADD read_folders TEXT DEFAULT '[]';
ALTER TABLE users ADD hidden TEXT DEFAULT '[]';
DROP INDEX wordless;
CREATE INDEX versions_by_name ON versions (name, ended);
CREATE INDEX versions_by_file ON versions (file, name, ended);
CREATE INDEX versions_by_append_key ON versions (append_key) WHERE append_key != x'';
CREATE INDEX wordless ON versions (name, file, ended) WHERE words = 0;
CREATE INDEX originals ON versions (reader, abilities) WHERE name = file OR name < x'01';
CREATE INDEX flawed ON versions (flaws) WHERE flaws != 0;
CREATE INDEX trashed_by_name ON versions (name, stamp) WHERE state = 1;
CREATE INDEX trashed_by_file ON versions (file, stamp) WHERE state = 1;
CREATE TABLE credentials (user TEXT PRIMARY KEY, generation INTEGER, sealed BLOB) WITHOUT ROWID;
CREATE TABLE used_codes (user TEXT PRIMARY KEY, step INTEGER) WITHOUT ROWID;
CREATE TABLE invitations (user TEXT PRIMARY KEY, digest BLOB, generation INTEGER, expires INTEGER);
CREATE TABLE tokens (
    digest BLOB PRIMARY KEY, id TEXT, user TEXT, generation INTEGER, label TEXT,
    created INTEGER, expires INTEGER
) WITHOUT ROWID;
CREATE TABLE revoked_tokens (id TEXT PRIMARY KEY, user TEXT) WITHOUT ROWID;
CREATE INDEX gone ON versions (dropped) WHERE state = 2
"""


class Catalog:
    """It holds names but no text, and can be rebuilt from the cloud."""

    NAME = "catalog.db"

    def __init__(self, folder: Path) -> None:
        steps = _VERSION_1, _VERSION_2, _VERSION_3
        self.database = Database(folder / self.NAME, _FORMAT, steps, durable=True)

    def fact(self, name: str) -> Any:
        found = self.database.scan("SELECT value FROM facts WHERE name = ?", (name,))
        return found[0][0] if found else None

    def set_fact(self, name: str, value: object) -> None:
        self.database.rows("REPLACE INTO facts VALUES (?, ?)", (name, value))
