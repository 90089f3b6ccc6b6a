"""The default scheme: padded inverted lists, links that propose and pairings that decide."""

from p3_common.schemes.hardened.scheme import HardenedScheme

__all__ = ["HardenedScheme"]
