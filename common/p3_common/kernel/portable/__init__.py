"""The kernel's twin in plain Python: its test oracle, and the fallback where Rust is missing."""

from p3_common.kernel.portable.blocks import (
    block_keys,
    block_labels,
    find_blocks,
    open_spans,
    seal_blocks,
)
from p3_common.kernel.portable.curve import (
    all_aligned,
    check_g2,
    g1_powers,
    g2_powers,
    pairing_values,
)
from p3_common.kernel.portable.links import link_key, link_values, propose, walk_links

__all__ = [
    "all_aligned",
    "block_keys",
    "block_labels",
    "check_g2",
    "find_blocks",
    "g1_powers",
    "g2_powers",
    "link_key",
    "link_values",
    "open_spans",
    "pairing_values",
    "propose",
    "seal_blocks",
    "walk_links",
]
