"""p3search installed outside its checkout, in each way that a user may install it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.client.web.office.running import Guest, office_of
from tests.client.web.visitor import page_of

pytestmark = [pytest.mark.install, pytest.mark.timeout(1500)]

ROOT = Path(__file__).parents[2]
ENV = {name: value for name, value in os.environ.items() if not name.startswith(("P3_", "PYTHON"))}
# The builds share their compiled crates with the checkout's. Another interpreter would void PyO3's.
ENV["CARGO_TARGET_DIR"] = str(ROOT / "common" / "kernel" / "target")
ENV["PYO3_PYTHON"] = ENV["PYTHON_SYS_EXECUTABLE"] = sys.executable


def run(*command, env=ENV, cwd=None):
    done = subprocess.run(command, env=env, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def shared_venv(tmp_path_factory):
    """It starts empty. The first install brings the declared dependencies, and no others."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", folder)
    return folder


@pytest.fixture
def venv(shared_venv):
    yield shared_venv
    run(shared_venv / "bin" / "pip", "uninstall", "--yes", "p3search")
    assert not list(shared_venv.glob("lib/*/site-packages/p3_*/*.*"))


def use(source, venv, folder, env=ENV):
    """Install, add and search. Gives the kernel and what `up` said."""
    pip, p3 = venv / "bin" / "pip", venv / "bin" / "p3"
    run(pip, "install", "--no-compile", "--constraint", ROOT / "requirements.lock", source, env=env)
    shutil.copytree(ROOT / "examples" / "notes", folder / "notes")
    here = {"env": env | {"P3_HOME": str(folder / "home")}, "cwd": folder}
    try:
        said = run(p3, "up", **here).stderr
        run(p3, "add", "notes", **here)
        assert run(p3, "search", "-c", "myocardial", "infarction", **here).stdout == "3\n"
        with page_of([p3], **here) as visitor:
            assert len(visitor.search('"myocardial infarction"').texts("//h3")) == 3
            assert visitor.get("static/base.css").status == 200
        run(p3, "user", "add", "office", "--role=office", "-o", "office.profile", **here)
        flags = "--profile=office.profile", "--save-certificate=office.pem"
        with office_of([p3], *flags, **here) as address:
            link = run(p3, "user", "add", "ann", "--role=reader", "--invite", **here).stdout.strip()
            guest = Guest(address, folder / "office.pem").accept(link)
            guest.token = run(p3, "user", "token", "ann", **here).stdout.strip()
            assert guest.find('"myocardial infarction"')["total"] == 3
        return json.loads(run(p3, "status", "--json", **here).stdout)["kernel"], said
    finally:
        run(p3, "down", **here)


def test_from_a_wheel_built_from_the_source_archive(venv, tmp_path):
    run("git", "clone", ROOT, tmp_path / "source")
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", tmp_path / "source")
    (wheel,) = (tmp_path / "dist").glob("*-abi3-*.whl")
    kernel, said = use(wheel, venv, tmp_path)
    assert kernel == "native" and "portable" not in said


def test_from_a_git_url(venv, tmp_path):
    assert use(f"git+file://{ROOT}", venv, tmp_path)[0] == "native"


def test_without_a_rust_toolchain(venv, tmp_path):
    folders = ENV["PATH"].split(os.pathsep)
    path = os.pathsep.join(folder for folder in folders if not shutil.which("rustc", path=folder))
    if not shutil.which("git", path=path):
        pytest.skip("Rust is installed beside the system's own tools")
    kernel, said = use(f"git+file://{ROOT}", venv, tmp_path, ENV | {"PATH": path})
    assert kernel == "portable" and "portable Python kernel" in said
