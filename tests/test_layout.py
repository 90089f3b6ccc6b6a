"""A folder of source is split before it grows too large to take in."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = sorted(path.parent for path in ROOT.glob("*/p3_*/__init__.py"))
FOLDERS = sorted({path.parent for package in PACKAGES for path in package.rglob("*.py")})
MOST_AT_THE_TOP = 10
MOST_IN_A_FOLDER = 18


def test_the_packages_are_found():
    assert {"p3_common", "p3_owner", "p3_cloud", "p3_client"} <= {each.name for each in PACKAGES}


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: str(folder.relative_to(ROOT)))
def test_no_folder_has_too_many_modules(folder):
    modules = [path for path in folder.glob("*.py") if not path.name.startswith("__")]
    assert len(modules) <= (MOST_AT_THE_TOP if folder in PACKAGES else MOST_IN_A_FOLDER)
