"""HEIC photos. Their decoders are under the LGPL, so they are an extra that the user installs."""

from functools import cache
from importlib.util import find_spec

from p3_readers.base import Notice

MISSING = Notice(
    "It is a HEIF or AVIF image, which is not searched, because the owner lacks the decoder. "
    "Install p3search[heic] there and run p3 reindex, or add it as JPEG."
)


def is_installed() -> bool:
    return find_spec("pi_heif") is not None


@cache
def register() -> bool:
    """Gives Pillow the format HEIF, if it can."""
    if not is_installed():
        return False
    import pi_heif  # type: ignore[import-untyped]

    pi_heif.register_heif_opener(thumbnails=False, depth_images=False, decode_threads=1)
    return True
