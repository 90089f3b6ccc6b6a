"""Base images for a machine that cannot pull the public ones.

They hold what the public images hold: Python and no compiler, or Rust, gcc and no Python. The
machine's own pip and cargo fetch the packages, so a build needs no network and no settings.

`python -m tests.containers.stand_ins` makes them, and prints the variables that select them.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import closing
from pathlib import Path

import docker

ROOT = Path(__file__).parents[2]
_KERNEL = ROOT / "common" / "kernel"
_REPOSITORY = "p3search-stand-in"
_PATH = "/usr/local/bin:/usr/sbin:/usr/bin"


def public_images():
    dockerfile = (ROOT / "Dockerfile").read_text()
    return dict(re.findall(r"\$\{(\w+_IMAGE):-(\w+:\S+)\}", dockerfile))


def base_images(engine):
    """The build arguments to set: none where the public images have been pulled."""
    public = public_images().values()
    if all(engine.images.list(name) for name in public):
        return {}
    python, rust = f"{_REPOSITORY}:python", f"{_REPOSITORY}:rust"
    if not (engine.images.list(python) and engine.images.list(rust)):
        if not _is_root_on_debian():
            pulls = " && ".join(f"docker pull {name}" for name in public)
            raise RuntimeError(f"Only root on Debian can make stand-in images. Run: {pulls}")
        _make_systems(python, rust)
    return {
        "PYTHON_IMAGE": python,
        "PIP_IMAGE": _with_wheels(engine, python),
        "RUST_IMAGE": _with_crates(engine, rust),
    }


def install_on_this_machine(package):
    if not _is_root_on_debian():
        raise RuntimeError(f"These tests need the package {package}. Install it.")
    _run("apt-get", "update")
    _run("apt-get", "install", "--yes", "--no-install-recommends", package)


def _is_root_on_debian():
    return os.geteuid() == 0 and shutil.which("apt-get")


def _make_systems(python_tag, rust_tag):
    if not shutil.which("debootstrap"):
        install_on_this_machine("debootstrap")
    with tempfile.TemporaryDirectory() as folder:
        python, rust = Path(folder, "python"), Path(folder, "rust")
        _run("debootstrap", "--variant=minbase", "bookworm", python)
        _run("cp", "--archive", python, rust)

        _install(python, "python3-venv")
        (python / "usr/local/bin/python").symlink_to("/usr/bin/python3")
        _import(python, python_tag)

        _install(rust, "gcc", "libc6-dev")
        toolchain = Path(_run("rustc", "--print", "sysroot").strip())
        _run("cp", toolchain / "bin/cargo", toolchain / "bin/rustc", rust / "usr/local/bin")
        _run("cp", "--archive", toolchain / "lib", rust / "usr/local")
        _import(rust, rust_tag)


def _install(system, *packages):
    apt_get = ("chroot", system, "apt-get", "-o", "Dpkg::Options::=--force-unsafe-io")
    _run(*apt_get, "install", "--yes", "--no-install-recommends", *packages)
    _run(*apt_get, "clean")
    shutil.rmtree(system / "var/lib/apt/lists")


def _import(system, tag):
    archive = system.with_suffix(".tar")
    _run("tar", "--create", "--file", archive, "--directory", system, ".")
    _run("docker", "import", "--change", f"ENV PATH={_PATH} LANG=C.UTF-8", archive, tag)


def _with_wheels(engine, base):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needs = [
        *declared["build-system"]["requires"],
        *declared["project"]["dependencies"],
        *declared["project"]["optional-dependencies"]["cluster"],
    ]
    lock = ROOT / "requirements.lock"

    def fetch(context):
        wheels_only = ("--only-binary=:all:", "--python-version=3.11", f"--constraint={lock}")
        _run(sys.executable, "-m", "pip", "download", *wheels_only, "--dest", context, *needs)
        return "COPY *.whl /wheels/\nENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels"

    return _extend(engine, base, f"{needs}{lock.read_text()}", fetch)


def _with_crates(engine, base):
    def fetch(context):
        manifest = f"--manifest-path={_KERNEL / 'Cargo.toml'}"
        config = _run(
            "cargo", "vendor", "--locked", "--respect-source-config", manifest, cwd=context
        )
        (context / ".cargo").mkdir()
        (context / ".cargo/config.toml").write_text(config)
        return "COPY vendor /vendor\nCOPY .cargo /.cargo"

    return _extend(engine, base, (_KERNEL / "Cargo.lock").read_text(), fetch)


def _extend(engine, base, inputs, fetch):
    """`base` with what `fetch` brings. The tag names the inputs, so it is made once for each."""
    digest = hashlib.sha256(f"{engine.images.get(base).id}{inputs}".encode()).hexdigest()
    tag = f"{base}-{digest[:12]}"
    if not engine.images.list(tag):
        with tempfile.TemporaryDirectory() as context:
            steps = fetch(Path(context))
            Path(context, "Dockerfile").write_text(f"FROM {base}\n{steps}\n")
            _run("docker", "build", "--tag", tag, context)
    return tag


def _run(*command, cwd=None):
    done = subprocess.run(
        command, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=900
    )
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return done.stdout


if __name__ == "__main__":
    with closing(docker.from_env()) as local_engine:
        for variable, image in base_images(local_engine).items():
            print(f"{variable}={image}")
