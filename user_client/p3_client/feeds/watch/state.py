"""What a watcher has stored of one folder. Writers and devices may not ask the owner that.

It holds names and digests, and no text. Without it, a watcher sends everything again.
"""

import hashlib
import json
import logging
import os
import sqlite3
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from p3_client.connection import home
from p3_common.errors import InputError
from p3_common.process import logs
from p3_common.system import files

_SCHEMA = "CREATE TABLE IF NOT EXISTS facts (kind, name, value, PRIMARY KEY (kind, name))"


class State:
    def __init__(self, *identity: str) -> None:
        digest = hashlib.sha256(os.fsencode("\0".join(identity))).hexdigest()
        folder = home.folder() / "watch" / f"1-{digest[:24]}"
        self._lock = files.lock_folder(folder, "`p3 watch` of the same folder")
        self._path = folder / "state.db"
        try:
            self._database = _open(self._path)
        except sqlite3.OperationalError as error:
            raise self._unusable(error) from None
        except sqlite3.DatabaseError:
            logs.event("the state is damaged, so all is sent again", logging.WARNING)
            self._path.unlink()
            self._database = _open(self._path)

    def load(self, kind: str) -> dict[str, Any]:
        rows = self._database.execute("SELECT name, value FROM facts WHERE kind = ?", (kind,))
        return {name: json.loads(value) for name, value in rows}

    def save(self, kind: str, values: Mapping[str, object], gone: Iterable[str] = ()) -> None:
        try:
            with self._database as changes:
                changes.executemany(
                    "REPLACE INTO facts VALUES (?, ?, ?)",
                    [(kind, name, json.dumps(value)) for name, value in values.items()],
                )
                changes.executemany(
                    "DELETE FROM facts WHERE kind = ? AND name = ?", [(kind, name) for name in gone]
                )
        except sqlite3.Error as error:
            raise self._unusable(error) from None

    def close(self) -> None:
        self._database.close()
        self._lock.close()

    def _unusable(self, error: sqlite3.Error) -> InputError:
        return InputError(f"Cannot write {self._path}: {error}. Check its disk, or set P3_HOME.")


def _open(path: Path) -> sqlite3.Connection:
    path.touch(0o600)
    database = sqlite3.connect(path)
    try:
        database.execute(_SCHEMA)
        if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError
    except sqlite3.Error:
        database.close()
        raise
    return database
