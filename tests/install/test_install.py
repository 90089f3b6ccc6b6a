"""p3search installed outside its checkout, in each way that a user may install it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.install, pytest.mark.timeout(1500)]

ROOT = Path(__file__).parents[2]
# The builds are of the same source, so they share their compiled crates.
ENV = {name: value for name, value in os.environ.items() if not name.startswith(("P3_", "PYTHON"))}
ENV["CARGO_TARGET_DIR"] = str(ROOT / "common" / "kernel" / "target")


def run(*command, env=ENV, cwd=None):
    done = subprocess.run(command, env=env, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def use(source, folder, env=ENV):
    """Install into a new environment, add and search. Gives the kernel and what `up` said."""
    run(sys.executable, "-m", "venv", folder / "venv")
    pip, p3 = folder / "venv" / "bin" / "pip", folder / "venv" / "bin" / "p3"
    run(pip, "install", "--no-compile", "--constraint", ROOT / "requirements.lock", source, env=env)
    shutil.copytree(ROOT / "examples" / "notes", folder / "notes")
    here = {"env": env | {"P3_HOME": str(folder / "home")}, "cwd": folder}
    try:
        said = run(p3, "up", **here).stderr
        run(p3, "add", "notes", **here)
        assert run(p3, "search", "-c", "myocardial", "infarction", **here).stdout == "3\n"
        return json.loads(run(p3, "status", "--json", **here).stdout)["kernel"], said
    finally:
        run(p3, "down", **here)


def test_from_a_wheel_built_from_the_source_archive(tmp_path):
    run("git", "clone", ROOT, tmp_path / "source")
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", tmp_path / "source")
    (wheel,) = (tmp_path / "dist").glob("*-abi3-*.whl")
    kernel, said = use(wheel, tmp_path)
    assert kernel == "native" and "portable" not in said


def test_from_a_git_url(tmp_path):
    assert use(f"git+file://{ROOT}", tmp_path)[0] == "native"


def test_without_a_rust_toolchain(tmp_path):
    folders = ENV["PATH"].split(os.pathsep)
    path = os.pathsep.join(folder for folder in folders if not shutil.which("rustc", path=folder))
    if not shutil.which("git", path=path):
        pytest.skip("Rust is installed beside the system's own tools")
    kernel, said = use(f"git+file://{ROOT}", tmp_path, ENV | {"PATH": path})
    assert kernel == "portable" and "portable Python kernel" in said
