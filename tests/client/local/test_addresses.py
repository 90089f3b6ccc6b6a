"""`p3 up` keeps the addresses that users' profiles hold, and undoes a start that fails."""

import json
import shutil
import socket

import pytest

from bench.cluster.processes import free_address
from tests.stack import found

pytestmark = pytest.mark.slow


def addresses(stack):
    profile = json.loads(stack.profile.read_text())
    return profile["owner"], *profile["clouds"]


def port(address):
    return int(address.rpartition(":")[2])


def test_a_port_changes_only_when_asked(make_stack):
    stack, owner, moved = make_stack(), free_address(), free_address()
    said = stack.p3("up", "--owner-port", port(owner)).err
    _, cloud = addresses(stack)
    assert f"The owner is at {owner}, and the cloud at {cloud}." in said

    running = stack.pid("owner")
    stack.kill("cloud")
    with socket.create_server(("127.0.0.1", port(cloud))):
        refusal = stack.p3("up", status=2).err
        assert f"the cloud's port, {port(cloud)}" in refusal and "--cloud-port" in refusal
        assert "share a port" in stack.p3("up", "--cloud-port", port(owner), status=2).err
        assert (stack.pid("owner"), stack.pid("cloud")) == (running, None)
        assert addresses(stack) == (owner, cloud)
    assert f"P3_OWNER_ADDRESS={moved}" in stack.p3("up", "--owner-port", port(moved)).err
    assert addresses(stack) == (moved, cloud)


def test_a_start_that_fails_late_leaves_nothing_running_and_no_new_address(stack):
    before = (stack.home / "run" / "addresses.json").read_text()
    unreachable = {"P3_OWNER_ADDRESS": free_address()}
    stack.p3("up", "--cloud-port", port(free_address()), env=unreachable, status=2)
    assert (stack.pid("owner"), stack.pid("cloud")) == (None, None)
    assert (stack.home / "run" / "addresses.json").read_text() == before


def test_a_recovery_needs_a_cloud_and_keeps_its_addresses(stack, make_stack, tmp_path):
    with stack.client() as client:
        client.add("a", b"heart attack")
    stack.p3("key", "export", "-o", tmp_path / "keys")
    stack.down()

    new = make_stack()
    assert "holds no documents" in new.p3("up", "--recover", tmp_path / "keys", status=2).err
    assert list(new.home.iterdir()) == []
    shutil.copytree(stack.home / "cloud", new.home / "cloud")
    assert "address is not known" not in new.p3("up", "--recover", tmp_path / "keys").err
    with new.client(stack.profile) as colleague:
        assert found(colleague, "heart attack") == ["a"]
