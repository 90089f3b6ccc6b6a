"""The kernel's twin in plain Python: its test oracle, and the fallback where Rust is missing."""

from p3_common.kernel.portable.curve import all_aligned, g1_powers, g2_powers, pairing_values
from p3_common.kernel.portable.lists import build_table, find_entries, home_pages, piece_keys
from p3_common.kernel.portable.tree import page_digests, tree_check, tree_reads

__all__ = [
    "all_aligned",
    "build_table",
    "find_entries",
    "g1_powers",
    "g2_powers",
    "home_pages",
    "page_digests",
    "pairing_values",
    "piece_keys",
    "tree_check",
    "tree_reads",
]
