"""The batch loops of the hardened scheme: the Rust kernel where it is built, else its twin."""

import os
from functools import cache
from typing import Literal

from p3_common.errors import InputError
from p3_common.kernel.interface import Kernel

__all__ = ["Kernel", "default_kernel", "kernel_name", "native_kernel", "portable_kernel"]


@cache
def native_kernel() -> Kernel | None:
    """The Rust kernel, or None if the package was installed without a Rust toolchain."""
    try:
        import p3_common._kernel as native
    except ImportError:
        return None
    return native


def portable_kernel() -> Kernel:
    from p3_common.kernel import portable

    return portable


def kernel_name() -> Literal["native", "portable"]:
    """Which kernel this process uses. P3_KERNEL overrides the choice."""
    wanted = os.environ.get("P3_KERNEL", "")
    if wanted not in ("", "native", "portable"):
        raise InputError("P3_KERNEL names no kernel. Set it to native or portable, or unset it.")
    if wanted != "portable" and native_kernel() is not None:
        return "native"
    if wanted == "native":
        raise InputError(
            "P3_KERNEL asks for the native kernel, which is not built. "
            "Install Rust and reinstall p3search, or unset P3_KERNEL."
        )
    return "portable"


def default_kernel() -> Kernel:
    native = native_kernel() if kernel_name() == "native" else None
    return native or portable_kernel()
