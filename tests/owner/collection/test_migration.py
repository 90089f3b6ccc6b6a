"""A catalog of version 2 becomes versions and local files, whatever it was in the middle of."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from p3_owner.collection.segments.local_files import FileDraft
from tests.common.formats.freeze import CENTURY, FROZEN
from tests.common.formats.test_frozen_clinic import NAMES, TRASH, WARD
from tests.site import Site
from tests.stack import found


def queue_every_row_as_a_move(path):
    with closing(sqlite3.connect(path)) as catalog, catalog:
        rows = catalog.execute("SELECT name, segment, number, offset, length FROM documents")
        moves = [(n.decode(), "00", k, s.hex(), *rest) for k, (n, s, *rest) in enumerate(rows)]
        for name, _, number, *_ in moves:
            before = "segment = x'00', number = ?, offset = 0, length = 0"
            catalog.execute(
                f"UPDATE documents SET {before} WHERE name = ?", (number, name.encode())
            )
        catalog.execute("INSERT INTO moves (places) VALUES (?)", (json.dumps(moves),))


def test_it_starts_over_after_a_failure_and_finishes_a_merge_s_moves(tmp_path, monkeypatch):
    with closing(Site(tmp_path / "home", trash_days=CENTURY)) as site:
        shutil.copytree(FROZEN / "v2-clinic", site.home)
        queue_every_row_as_a_move(site.home / "owner" / "catalog.db")
        finish = FileDraft.finish

        def last_act(*arguments, **options):
            finish(*arguments, **options)
            raise InterruptedError

        with monkeypatch.context() as patch, pytest.raises(InterruptedError):
            patch.setattr(FileDraft, "finish", last_act)
            site.start()
        client = site.start().client()
        assert list(client.names()) == NAMES
        assert [(each.name, each.cause) for each in client.trash()] == TRASH
        assert found(client, "heart attack", in_="ward") == WARD
        assert b"heart attack" in client.get("ward/note.txt").lower()
        assert site.upkeep("Check", full=True)[1:] == ["Damaged document: lab/damaged.txt"]
