"""docker-compose.yml: an owner, a cloud and an office server on one machine."""

import json
import os

import pytest

from p3_client import Client
from tests.client.web.office.running import Guest
from tests.containers.confinement import assert_confined, mounts
from tests.containers.leaks import MATCHES, NOTES, PHRASE
from tests.containers.project import LOCAL, Project, compose_command, finish, wait_for

pytestmark = [pytest.mark.containers, pytest.mark.timeout(3600)]


@pytest.fixture(scope="module")
def local(engine, images, tmp_path_factory):
    hosts = {service: service for service in images}
    project = Project(engine, LOCAL, tmp_path_factory.mktemp("local"), {}, hosts=hosts)
    try:
        project.compose("up", "-d")
        project.p3("add", "examples/notes", flags=[])
        yield project
    finally:
        project.remove()


@pytest.fixture(scope="module")
def profile(local, tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "me.profile"
    path.touch(0o600)
    path.write_text(local.p3("user", "add", "me", "--role", "admin", "-o", "-"))
    return path


def test_the_examples_are_found_by_the_native_kernel(local):
    assert local.found(PHRASE) == MATCHES
    assert local.p3("search", "-l", "infarction myocardial", status=1) == ""
    status = json.loads(local.p3("status", "--json"))
    assert (status["kernel"], status["documents"]) == ("native", len(NOTES))


@pytest.mark.parametrize("service", ["owner", "cloud"])
def test_a_service_is_healthy_and_confined(local, service):
    local.await_health(service)
    assert_confined(local.container(service))


def test_each_role_mounts_only_its_own(local):
    name = local.name
    assert mounts(local.container("cloud")) == {f"{name}_cloud": True, f"{name}_bundle": False}
    assert local.container("cloud").exec_run(["ls", "-A", "/bundle"]).output == b"cloud.bundle\n"

    local.compose("run", "-T", f"--name={name}-plain", "user", "--version")
    user = local.engine.containers.get(f"{name}-plain")
    user.remove()
    assert mounts(user) == {f"{name}_profile": False}
    host = user.attrs["HostConfig"]
    assert (host["ReadonlyRootfs"], host["CapDrop"]) == (True, ["ALL"])
    assert host["LogConfig"]["Type"] == "none"


def test_a_client_outside_docker_uses_the_published_ports(profile):
    with Client.open(profile) as client:
        assert sorted(hit.name for hit in client.search(PHRASE)) == MATCHES


def test_a_colleague_searches_at_the_office_address(local, tmp_path):
    office, address = local.container("office"), f"https://127.0.0.1:{local.env['P3_OFFICE_PORT']}"
    wait_for(lambda: address.encode() in office.logs(), "the office server's address")
    assert_confined(office)
    assert mounts(office) == {f"{local.name}_office": True, f"{local.name}_office-profile": False}
    trusted = tmp_path / "office.pem"
    trusted.write_text(local.compose("exec", "-T", "office", "cat", "/data/office.pem"))
    link = local.p3("user", "add", "ann", "--role", "reader", "--invite").strip()
    assert link.startswith(f"{address}/invitation/")
    page = Guest(address, trusted).accept(link).search(PHRASE).text
    assert all(name.rpartition("/")[2] in page for name in MATCHES)


def test_a_private_folder_is_added_and_saved_to_under_its_own_user(local, profile, tmp_path):
    letters = tmp_path / "letters"
    letters.mkdir(0o700)
    (letters / "a.txt").write_text("a strictly private letter")
    flags = [f"--user={os.getuid()}:{os.getgid()}", "-v", f"{letters}:/letters"]
    flags += ["-v", f"{profile}:/me.profile:ro", "-e", "P3_PROFILE=/me.profile"]
    if os.getuid() == 0:  # Root would prove nothing about an ordinary account.
        flags[0] = "--user=1234:1234"
        for path in (letters, profile):
            os.chown(path, 1234, 1234)
    local.p3("add", "/letters", flags=flags)
    local.p3("search", "private letter", "--save", "/letters/saved", flags=flags)
    local.p3("rm", "letters/a.txt")
    assert (letters / "saved/letters/a.txt").read_text() == "a strictly private letter"


def test_the_services_stop_cleanly_and_data_survives_down_and_up(local):
    local.compose("stop")
    for service in ("owner", "cloud", "office"):
        assert local.container(service).attrs["State"]["ExitCode"] == 0
    local.down()
    local.compose("up", "-d")
    assert local.found(PHRASE, flags=[]) == MATCHES


def start_feeder(local, service, settings, *flags):
    command = [*compose_command(), f"--profile={service}", "up", *flags, "--no-deps", service]
    finish(local.start(*command, env=settings))
    feeder = local.container(service)
    host = feeder.attrs["HostConfig"]
    assert (host["ReadonlyRootfs"], host["CapDrop"]) == (True, ["ALL"])
    return feeder


def test_watch_follows_a_folder_with_its_own_profile(local, tmp_path):
    profile, folder = tmp_path / "own.profile", tmp_path / "ward letters"
    profile.write_text(local.p3("user", "add", "watcher", "--role", "writer", "-o", "-"))
    folder.mkdir()
    settings = {"P3_WATCH_PROFILE": str(profile), "P3_WATCH_FOLDER": str(folder)}
    settings |= {"P3_WATCH_NAME": folder.name, "P3_USER": f"{os.getuid() or 1234}:{os.getgid()}"}
    watch = start_feeder(local, "watch", settings, "-d")
    try:
        (folder / "new.txt").write_text("a watched letter")
        wait_for(lambda: "ward letters/new.txt" in local.p3("ls"), "the new file")
        state = f"{local.name}_watch-state"
        assert mounts(watch) == {str(profile): False, str(folder): False, state: True}
        assert watch.exec_run(["ls", "-A", "/state"]).output
    finally:
        watch.remove(force=True)


def test_mqtt_gets_its_broker_and_only_its_own_profile(local, tmp_path):
    (profile := tmp_path / "own.profile").touch()
    settings = {"P3_MQTT_PROFILE": str(profile), "P3_MQTT_BROKER": "mqtt://127.0.0.1:1883"}
    bridge = start_feeder(local, "mqtt", settings, "--no-start")
    bridge.remove()
    command = ["p3", "mqtt", "--broker", "mqtt://127.0.0.1:1883", "--topic", "#"]
    assert [bridge.attrs["Path"], *bridge.attrs["Args"]] == command
    assert mounts(bridge) == {str(profile): False, f"{local.name}_mqtt-state": True}
