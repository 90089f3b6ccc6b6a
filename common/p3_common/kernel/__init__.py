"""The batch loops of the hardened scheme: the Rust kernel where it is built, else its twin."""

import os
from functools import cache
from typing import Literal

from p3_common.errors import InputError
from p3_common.kernel.interface import Kernel

__all__ = [
    "Kernel",
    "default_kernel",
    "kernel_name",
    "kernel_path",
    "native_kernel",
    "portable_kernel",
]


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
    if wanted not in ("", "native", "scalar", "portable"):
        raise InputError(
            "P3_KERNEL names no kernel. Set it to native, scalar or portable, or unset it."
        )
    if wanted != "portable" and native_kernel() is not None:
        return "native"
    if wanted in ("native", "scalar"):
        raise InputError(
            "P3_KERNEL asks for the native kernel, which is not built. "
            "Install Rust and reinstall p3search, or unset P3_KERNEL."
        )
    return "portable"


def kernel_path() -> Literal["ifma", "scalar", "python"]:
    """How this process does its arithmetic: eight values at a time, one at a time, or the twin."""
    if kernel_name() == "portable":
        return "python"
    return "ifma" if _start_lanes() else "scalar"


def default_kernel() -> Kernel:
    native = None if kernel_path() == "python" else native_kernel()
    return native or portable_kernel()


@cache
def _start_lanes() -> bool:
    import p3_common._kernel as native

    return os.environ.get("P3_KERNEL") != "scalar" and native.use_lanes("ifma")
