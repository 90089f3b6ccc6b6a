"""Programs from conda-forge that some tests use. `.ci/run` installs them."""

import os
import shutil

import pytest


def program(name):
    """It is in the folder CONDA_PROGRAMS if that is set, and otherwise optional."""
    if folder := os.environ.get("CONDA_PROGRAMS"):
        return shutil.which(name, path=folder) or pytest.fail(f"{folder} has no {name}")
    pytest.skip(f"needs {name} from conda-forge, in the folder that CONDA_PROGRAMS names")
