"""The released version, built from this clone's history, to compare with and to upgrade from."""

import io
import os
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

COMMIT = "bf471ea"
FOLDER = Path("results", f"release-{COMMIT}").absolute()

_PACKAGES = ("common", "owner_service", "cloud_service", "user_client")


def settings(folder: Path = FOLDER) -> dict[str, str]:
    """The environment in which `p3` and its services are the release's."""
    kernel = folder / "common/p3_common/_kernel.abi3.so"
    if not any(kernel.parent.glob("_kernel*.so")):
        root = Path(__file__).parents[1]
        archive = subprocess.check_output(["git", "archive", COMMIT, *_PACKAGES], cwd=root)
        with tarfile.open(fileobj=io.BytesIO(archive)) as source:
            source.extractall(folder, filter="data")
        with tempfile.TemporaryDirectory() as target:
            subprocess.run(
                ["cargo", "build", "--quiet", "--release", "--locked", "--target-dir", target],
                cwd=folder / "common/kernel",
                env={**os.environ, "PYO3_NO_PYTHON": "1"},
                check=True,
            )
            shutil.copy(Path(target, "release/lib_kernel.so"), kernel)
    paths = os.pathsep.join(str(folder / package) for package in _PACKAGES)
    return {"PYTHONPATH": paths, "P3_KERNEL": "native"}
