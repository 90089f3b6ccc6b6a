"""The Compose files, as a current Compose reads them. No engine is needed."""

import json
import os
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.programs import program

ROOT = Path(__file__).parents[2]
LOCAL, OWNER = "docker-compose.yml", "deploy/p3-owner/docker-compose.yml"


def mounts_from_the_host(project):
    mounts = [m for service in project["services"].values() for m in service.get("volumes", [])]
    return [mount for mount in mounts if isinstance(mount, dict) and mount["type"] == "bind"]


@pytest.mark.parametrize(("file", "binds"), [(LOCAL, 3), (OWNER, 4)])
def test_no_missing_path_is_created(file, binds):
    mounts = mounts_from_the_host(yaml.safe_load((ROOT / file).read_text()))
    assert [mount.get("bind") for mount in mounts] == [{"create_host_path": False}] * binds


@pytest.mark.cluster
@pytest.mark.parametrize(
    ("files", "binds"),
    [
        ([LOCAL], 3),
        ([OWNER], 4),
        (["deploy/p3-cloud/docker-compose.yml"], 0),
        ([LOCAL, "deploy/cluster.yml"], 3),
        ([LOCAL, "deploy/cluster.yml", "deploy/cluster-index.yml"], 3),
    ],
)
def test_a_current_compose_takes_the_files(files, binds, tmp_path):
    command = [program("docker-compose"), *(f"--file={ROOT / file}" for file in files)]
    command += [f"--env-file={os.devnull}", "--profile=*", "config", "--format=json"]
    variables = {"HOME": str(tmp_path), "DOCKER_HOST": f"unix://{tmp_path}/no-engine"}
    variables["P3_CLOUD"] = "cloud.test:7402"
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    mounts = mounts_from_the_host(json.loads(done.stdout))
    assert [mount.get("bind") for mount in mounts] == [{"create_host_path": False}] * binds
