"""`p3 up` on an old store, on a backup, and on a cloud that has gone back in time."""

import json
import shutil

import pytest

from tests.common.formats.freeze import FROZEN
from tests.stack import found

pytestmark = pytest.mark.slow


def test_up_returns_once_an_old_store_can_be_searched(make_stack):
    stack = make_stack()
    shutil.copytree(FROZEN / "v1-hardened", stack.home, dirs_exist_ok=True)
    # It names the ports on which the store was frozen, which may be in use here.
    stack.profile.unlink()
    assert "with 3 documents" in stack.p3("up").err
    with stack.client() as client:
        assert found(client, "heart attack") == ["note.txt"]


def test_a_lost_machine_comes_back_from_its_backup(stack, make_stack, tmp_path):
    keys, backup, nurse = tmp_path / "keys", tmp_path / "backup", tmp_path / "nurse"
    stack.p3("key", "export", "-o", keys)
    stack.p3("user", "add", "nurse", "--role", "reader", "-o", nurse)
    with stack.client() as client:
        client.add("a", b"heart attack")
    stack.p3("backup", backup)
    restore = ["up", "--from-backup", backup, "--recover", keys]
    assert "never overwrites" in stack.p3(*restore, status=2).err
    stack.down()

    new = make_stack()
    (segment,) = backup.glob("segments/*")
    whole = segment.read_bytes()
    segment.write_bytes(whole[:-1])
    assert "damaged" in new.p3(*restore, status=2).err
    assert "did not finish" in new.p3("up", status=2).err
    segment.write_bytes(whole)
    assert "with 1 document" in new.p3(*restore).err
    with new.client(nurse) as colleague:
        assert found(colleague, "heart attack") == ["a"]
    actions = [json.loads(line)["action"] for line in new.p3("audit", "--json").out.splitlines()]
    assert actions.count("add-user") == 1


def test_up_leaves_the_services_running_for_the_repair_of_a_rollback(stack, tmp_path):
    shutil.copytree(stack.store, tmp_path / "older")
    with stack.client() as client:
        client.add("a", b"text")
    stack.down()
    shutil.rmtree(stack.store)
    shutil.copytree(tmp_path / "older", stack.store)
    assert "The services run" in stack.p3("up", status=2).err
    assert stack.pid("owner") and stack.pid("cloud")
