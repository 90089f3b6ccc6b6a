"""What the owner's and the cloud's clusters share, short of importing Dask."""

from enum import StrEnum
from importlib.util import find_spec

from p3_common.errors import InputError


class Purpose(StrEnum):
    """Written into a cluster's TLS file, so that one cluster's file is refused for the other."""

    INDEX = "index"
    SEARCH = "search"

    @property
    def program(self) -> str:
        return "p3-owner" if self is Purpose.INDEX else "p3-cloud"

    @property
    def port(self) -> int:
        return 7411 if self is Purpose.INDEX else 7412


def require_extra(module: str, feature: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f"{feature} needs the package {module}, which is not installed. "
            "In your clone of p3search, run: pip install '.[cluster]'"
        )
