from collections.abc import Callable
from functools import partial

import pytest

from p3_common import schemes
from p3_common.kernel import Kernel, native_kernel, portable_kernel
from tests.common.schemes.model import Segment

SCHEMES = [("hardened", {}), ("paper", {"tau": "128", "eta": "4"})]


@pytest.fixture(scope="session", params=SCHEMES, ids=[name for name, _ in SCHEMES])
def build(request: pytest.FixtureRequest) -> Callable[..., Segment]:
    """Builds segments of one scheme, all under one master key."""
    name, options = request.param
    scheme = schemes.load(name)
    return partial(Segment.build, scheme, scheme.key_gen(options))


@pytest.fixture(scope="session")
def native() -> Kernel:
    return native_kernel() or pytest.skip("the Rust kernel is not built")


@pytest.fixture(scope="session", params=["native", "portable"])
def kernel(request: pytest.FixtureRequest) -> Kernel:
    return request.getfixturevalue("native") if request.param == "native" else portable_kernel()
