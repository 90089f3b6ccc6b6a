"""The searchable-encryption schemes. They know nothing of gRPC or of where bytes are stored."""

from functools import cache

from p3_common.errors import InputError
from p3_common.schemes.base import Scheme


@cache
def load(name: str) -> Scheme:
    """The scheme of that name. Each is imported on demand, since their libraries are large."""
    if name == "hardened":
        from p3_common.schemes.hardened import HardenedScheme

        return HardenedScheme()
    if name == "paper":
        from p3_common.schemes.paper import PaperScheme

        return PaperScheme()
    raise InputError(f"There is no scheme named {name!r}. Choose hardened or paper.")
