"""Exact phrase search over documents that the cloud cannot read.

The names in `__all__` are the public API. The modules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from p3_client.documents.report import AddReport, UnreadableError
from p3_common.errors import (
    AccessError,
    InputError,
    IntegrityError,
    LimitError,
    NotFoundError,
    P3Error,
    UnavailableError,
)

if TYPE_CHECKING:
    from p3_client.client import Client
    from p3_client.search.hit import Hit

__all__ = [
    "AccessError",
    "AddReport",
    "Client",
    "Hit",
    "InputError",
    "IntegrityError",
    "LimitError",
    "NotFoundError",
    "P3Error",
    "UnavailableError",
    "UnreadableError",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("p3search")
    # These two load gRPC, which the command configures first and `p3 --help` does without.
    if module := {"Client": "client", "Hit": "search.hit"}.get(name):
        return getattr(import_module(f"p3_client.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
