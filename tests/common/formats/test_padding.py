"""Size classes are part of the stored format, and bound what a length gives away."""

import pytest

from p3_common.formats.padding import padme, size_class


@pytest.mark.parametrize(
    ("size", "padded"), [(1, 1), (9, 10), (4097, 4352), (65_537, 67_584), (6_000_000, 6_029_312)]
)
def test_padme_rounds_up_to_its_published_sizes(size, padded):
    assert padme(size) == padded == padme(padded)


def test_small_sizes_are_powers_of_two_and_larger_ones_take_sixteen_steps_to_double():
    classes = {size: size_class(size, 512, 4096) for size in range(8193)}
    assert set(classes.values()) == {512, 1024, 2048, *range(4096, 8193, 256)}
    assert all(size <= padded == classes[padded] for size, padded in classes.items())
