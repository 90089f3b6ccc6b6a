"""The kernel's twin in plain Python: its test oracle, and the fallback where Rust is missing."""

from p3_common.kernel.portable.curve import (
    all_aligned,
    g1_powers,
    g2_powers,
    pairing_values,
    weighted_sums,
)
from p3_common.kernel.portable.derivation import derive_each, reduced
from p3_common.kernel.portable.lists import build_table, piece_keys
from p3_common.kernel.portable.numbering import number_words
from p3_common.kernel.portable.probes import probe
from p3_common.kernel.portable.tree import page_digests, read_ranges

__all__ = [
    "all_aligned",
    "build_table",
    "derive_each",
    "g1_powers",
    "g2_powers",
    "number_words",
    "page_digests",
    "pairing_values",
    "piece_keys",
    "probe",
    "read_ranges",
    "reduced",
    "weighted_sums",
]
