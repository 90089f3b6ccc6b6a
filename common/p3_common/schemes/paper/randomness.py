"""Arrays of random numbers from the operating system. numpy's own generators are predictable."""

import os

import numpy as np
from numpy.typing import NDArray


def random_words(*shape: int) -> NDArray[np.uint64]:
    size = int(np.prod(shape))
    return np.frombuffer(os.urandom(8 * size), np.uint64).reshape(shape)


def random_below(bound: int, *shape: int) -> NDArray[np.uint64]:
    """For bounds far under 2⁶⁴, where the bias of a remainder is negligible."""
    return random_words(*shape) % np.uint64(bound)


def random_order(*shape: int) -> NDArray[np.intp]:
    """A random permutation along the last axis."""
    return np.argsort(random_words(*shape))
