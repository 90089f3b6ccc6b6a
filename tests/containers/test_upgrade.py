"""Volumes that the first release wrote, under today's images."""

import io
import tarfile

import pytest

from tests.common.formats.freeze import FROZEN, NOTE
from tests.containers.project import LOCAL, Project

pytestmark = [pytest.mark.containers, pytest.mark.timeout(3600)]


def fill(container, folder):
    def as_the_service_wrote_it(entry):
        return entry.replace(uid=10001, gid=10001, mode=0o700 if entry.isdir() else 0o600)

    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for path in folder.iterdir():
            archive.add(path, path.name, filter=as_the_service_wrote_it)
    container.put_archive("/data", packed.getvalue())


def test_compose_up_upgrades_an_old_store_before_the_client_runs(engine, images, tmp_path):
    project = Project(engine, LOCAL, tmp_path, {}, hosts={service: service for service in images})
    try:
        project.compose("up", "--no-start")
        for service in ("owner", "cloud"):
            fill(project.container(service), FROZEN / "v1-hardened" / service)
        project.compose("up", "-d")
        assert project.found("heart attack", flags=[]) == ["note.txt"]
        assert project.p3("get", "note.txt") == NOTE.decode()
        assert project.p3("ls").split() == ["note.txt", "visits.csv#1", "visits.csv#2"]
        project.p3("check", "--full")
    finally:
        project.remove()
