"""The three images, before anything is started."""

import io
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from tests.containers.project import Project, compose_file
from tests.containers.stand_ins import ROOT, public_images

pytestmark = [pytest.mark.containers, pytest.mark.timeout(3600)]


def shell(engine, image, script):
    run = engine.containers.run
    return run(image, [script], entrypoint=["sh", "-c"], network_mode="none", remove=True).decode()


@pytest.mark.parametrize("role", ["owner", "cloud", "user"])
def test_an_image_is_not_root_and_keeps_nothing_of_its_build(engine, images, role):
    script = """
        id -u
        for tool in cc gcc g++ clang as ld rustc cargo; do command -v $tool; done
        ls -d /source /kernel /wheels /vendor 2>/dev/null
        env | grep -E '^(PIP|CARGO)_'
        true
    """
    assert shell(engine, images[role], script) == "10001\n"


def test_the_services_share_their_package_and_kernel(engine, images):
    owner, cloud = (engine.images.get(images[role]).attrs["RootFS"] for role in ("owner", "cloud"))
    assert owner["Layers"][: len(cloud["Layers"])] == cloud["Layers"]


def test_only_the_owner_can_read_scans(engine, images):
    assert "eng" in shell(engine, images["owner"], "tesseract --list-langs").split()
    assert shell(engine, images["cloud"], "command -v tesseract; true") == ""


def test_a_service_does_not_build_without_a_working_kernel(engine, bases, images, build):
    idle_cargo = rf"""
        FROM {bases.get("PYTHON_IMAGE") or public_images()["PYTHON_IMAGE"]}
        RUN echo 'mkdir -p target/release; touch target/release/lib_kernel.so' > /bin/cargo \
            && chmod +x /bin/cargo
    """
    rust = "p3search-stand-in:idle-cargo"
    engine.images.build(fileobj=io.BytesIO(idle_cargo.encode()), tag=rust, rm=True, forcerm=True)
    try:
        built = build("cloud", "p3search-cloud:no-kernel", RUST_IMAGE=rust)
    finally:
        engine.images.remove(rust)
    assert built.returncode != 0
    assert "ImportError" in built.stdout


def test_compose_falls_back_on_the_default_bases(engine, images, tmp_path):
    """Only the choice of bases is built, with a local image in place of each public one."""
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    dockerfile = (ROOT / "Dockerfile").read_text()
    choice = "\n".join(re.findall(r"^(?:ARG (?!EXTRAS)|FROM ).*", dockerfile, re.M))
    for public in public_images().values():
        choice = choice.replace(public, images["user"])
    (tmp_path / "Dockerfile").write_text(choice)
    project = Project(engine, tmp_path, tmp_path, {"P3_TAG": "defaults"}, hosts={"user": "user"})
    for variable in ("PYTHON_IMAGE", "PIP_IMAGE", "RUST_IMAGE"):
        project.env.pop(variable, None)
    project.compose("--profile", "user", "build")
    for role in images:
        built = engine.images.get(f"p3search-{role}:defaults")
        engine.images.remove(f"p3search-{role}:defaults")
        assert built.attrs["RootFS"] == engine.images.get(images["user"]).attrs["RootFS"]


def test_secrets_left_in_the_clone_stay_out_of_a_build(engine, images, tmp_path):
    source = "cloud_service/p3_cloud/cli.py"
    left = ["owner.backup", ".env", "deploy/p3-cloud/cloud.bundle", "common/p3_common/a.profile"]
    for name in [source, *left]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    shutil.copy(ROOT / ".dockerignore", tmp_path)
    tag = "p3search-stand-in:context"
    subprocess.run(
        ["docker", "build", "--force-rm", "--tag", tag, "--file=-", tmp_path],
        input=f"FROM {images['user']}\nCOPY . /context".encode(),
        capture_output=True,
        check=True,
    )
    try:
        assert shell(engine, tag, "find /context -type f").split() == [f"/context/{source}"]
    finally:
        engine.images.remove(tag)


def test_the_cluster_files_name_targets_and_commands_that_exist(engine, tmp_path):
    files = [compose_file(ROOT), "deploy/cluster.yml", "deploy/cluster-index.yml"]
    merged = Project(engine, ROOT, tmp_path, {}).compose(*(f"--file={f}" for f in files), "config")
    services = yaml.safe_load(merged)["services"]
    members = {name: each for name, each in services.items() if "-" in name}
    assert len(members) == 6
    for name, member in members.items():
        role = {"index": "owner", "search": "cloud"}[name.partition("-")[0]]
        assert (member["build"]["target"], member["build"]["args"]["EXTRAS"]) == (role, "cluster")
        command = [sys.executable, "-m", f"p3_{role}", *member["command"], "--help"]
        subprocess.run(command, check=True, capture_output=True)
