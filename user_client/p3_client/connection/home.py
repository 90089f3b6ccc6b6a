"""Where a local stack and its admin's profile live."""

import os
from pathlib import Path

from p3_common.errors import InputError


def folder() -> Path:
    if chosen := os.environ.get("P3_HOME"):
        return Path(chosen).expanduser().absolute()
    from platformdirs import user_data_path

    return user_data_path("p3search", appauthor=False)


def admin_profile() -> Path:
    return folder() / "admin.profile"


def choose_profile(given: str | os.PathLike[str] | None) -> Path:
    if chosen := given or os.environ.get("P3_PROFILE"):
        return Path(chosen).expanduser()
    if not admin_profile().exists():
        raise InputError(
            f"There is no profile in {folder()}. Run `p3 up` to start a local stack, or name a "
            "profile with --profile or P3_PROFILE."
        )
    return admin_profile()
