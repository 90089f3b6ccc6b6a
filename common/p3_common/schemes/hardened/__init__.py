"""The default scheme: lists of pieces of up to four words propose, and pairings decide."""

from p3_common.schemes.hardened.scheme import HardenedScheme

__all__ = ["HardenedScheme"]
