"""Base images for a machine that cannot pull the public ones.

They hold what the public images hold: Python and no compiler, or Rust, gcc and no Python. The
machine's own pip and cargo fetch the packages, so a build needs no network and no settings.

`python -m tests.containers.stand_ins` makes them, and prints the variables that select them.
"""

import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import docker

ROOT = Path(__file__).parents[2]
_KERNEL = ROOT / "common" / "kernel"
_REPOSITORY = "p3search-stand-in"
_PATH = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


def public_images():
    dockerfile = (ROOT / "Dockerfile").read_text()
    return dict(re.findall(r"\$\{(\w+_IMAGE):-(\w+:\S+)\}", dockerfile))


def debian_packages():
    """Those that the Dockerfile installs."""
    return re.search(r"--no-install-recommends ([^$]*)", (ROOT / "Dockerfile").read_text())[1]


def base_images(engine):
    """The build arguments to set: none where the public images have been pulled."""
    public = public_images().values()
    if all(engine.images.list(name) for name in public):
        return {}
    if not shutil.which("mmdebstrap") and _is_root_on_debian():
        install_on_this_machine("mmdebstrap")
    with ThreadPoolExecutor() as pool:
        rust = pool.submit(lambda: _with_crates(engine, _rust_system(engine)))
        python = _python_system(engine)
        return {
            "PYTHON_IMAGE": python,
            "PIP_IMAGE": _with_wheels(engine, python),
            "RUST_IMAGE": rust.result(),
        }


def install_on_this_machine(package):
    if not _is_root_on_debian():
        raise RuntimeError(f"These tests need the package {package}. Install it.")
    _run("apt-get", "update")
    _run("apt-get", "install", "--yes", "--no-install-recommends", package)


def _is_root_on_debian():
    return os.geteuid() == 0 and shutil.which("apt-get")


def _python_system(engine):
    """Its apt knows one source: a folder with the packages that the Dockerfile asks for."""
    return _system(
        engine,
        "python",
        ["--variant=apt", "--include=python3-venv", "--dpkgopt=force-unsafe-io"],
        "customize",
        f"""
        ln -s /usr/bin/python3 "$1/usr/local/bin/python"
        mkdir -p "$1/debs/partial"
        chroot "$1" apt-get install --yes --no-install-recommends --download-only \\
            -o Dir::Cache::Archives=/debs {debian_packages()}
        cd "$1/debs"
        for deb in *.deb; do
            dpkg-deb --field "$deb"
            echo "Filename: ./$deb"
            echo "Size: $(stat --format %s "$deb")"
            echo "SHA256: $(sha256sum < "$deb" | cut -c 1-64)"
            echo
        done > Packages
        echo "deb [trusted=yes] file:/debs ./" > "$1/etc/apt/sources.list"
        cd "$1/usr/share" && rm -rf bash-completion doc info lintian locale man zoneinfo
        """,
    )


def _rust_system(engine):
    toolchain = shlex.quote(_run("rustc", "--print", "sysroot").strip())
    return _system(
        engine,
        "rust",
        # Unpacked and never configured, which is enough for a compiler and much quicker.
        ["--variant=extract", "--include=gcc,libc6-dev,dash,coreutils"],
        "extract",
        f"""
        rm -r "$1/usr/share"
        mkdir -p "$1/usr/local/bin"
        ln -s gcc "$1/usr/bin/cc"
        cp {toolchain}/bin/cargo {toolchain}/bin/rustc "$1/usr/local/bin"
        cp --archive {toolchain}/lib "$1/usr/local"
        """,
    )


def _system(engine, name, options, hook, script):
    """Debian, changed by a script that finds the system's root in $1.

    Some storage drivers compare every file at each step of a build, so the fewer the better.
    """
    tag = f"{_REPOSITORY}:{name}-{_digest(options, script)}"
    if engine.images.list(tag):
        return tag
    if not _is_root_on_debian():
        pulls = " && ".join(f"docker pull {name}" for name in public_images().values())
        raise RuntimeError(f"Only root on Debian can make stand-in images. Run: {pulls}")
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "system.tar")
        _run("mmdebstrap", *options, f"--{hook}-hook=set -e; {script}", "bookworm", archive)
        _run("docker", "import", "--change", f"ENV PATH={_PATH} LANG=C.UTF-8", archive, tag)
    return tag


def _with_wheels(engine, base):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needs = [
        *declared["build-system"]["requires"],
        *declared["project"]["dependencies"],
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
        return "COPY . /"

    return _extend(engine, base, (_KERNEL / "Cargo.lock").read_text(), fetch)


def _extend(engine, base, inputs, fetch):
    """`base` with what `fetch` brings. The tag names the inputs, so it is made once for each."""
    tag = f"{base}-{_digest(engine.images.get(base).id, inputs)}"
    if not engine.images.list(tag):
        with tempfile.TemporaryDirectory() as context:
            steps = fetch(Path(context))
            Path(context, "Dockerfile").write_text(f"FROM {base}\n{steps}\n")
            _run("docker", "build", "--tag", tag, context)
    return tag


def _digest(*inputs):
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]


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
