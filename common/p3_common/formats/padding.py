"""Size classes, so that a stored length says little about its content."""


def padme(size: int) -> int:
    """Round up by Padmé (Nikitin et al., PETS 2019): at most 12% more, O(log log n) bits leaked."""
    if size < 2:
        return size
    exponent = size.bit_length() - 1
    mask = (1 << (exponent - exponent.bit_length())) - 1
    return (size + mask) & ~mask


def size_class(size: int, smallest: int, coarse_below: int) -> int:
    """Powers of two for small sizes, where Padmé's steps are too fine to hide much; then Padmé."""
    if size > coarse_below:
        return padme(size)
    return max(smallest, 1 << max(size - 1, 0).bit_length())
