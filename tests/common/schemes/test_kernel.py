"""The Rust kernel against its twin, and both against bad bytes."""

import random
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from py_arkworks_bls12381 import G1Point, Scalar

from p3_common import kernel as kernels
from p3_common.errors import InputError
from p3_common.kernel.interface import BLOCK_BYTES, PAYLOAD_BYTES, SALT_BYTES

ORDER = int(-Scalar(1)) + 1
TWIN = kernels.portable_kernel()


def u32(values):
    return np.array(values, "<u4").tobytes()


def scalars(values):
    return b"".join(value.to_bytes(32, "little") for value in values)


def g1(kernel, exponents, wide_table=False):
    return kernel.g1_powers([(scalars(exponents), u32(range(len(exponents))))], wide_table)


@pytest.mark.parametrize("wide_table", [False, True])
def test_g1_powers_match_the_twin_across_batches(native, wide_table):
    chance = random.Random(1)
    table = scalars(chance.randrange(ORDER) for _ in range(50))
    factors = [(table, u32(chance.choices(range(50), k=1100))) for _ in range(3)]
    assert native.g1_powers(factors, wide_table) == TWIN.g1_powers(factors, wide_table)


def test_powers_match_the_twin_at_the_edges_of_the_tables(native):
    edges = [1, 2, ORDER - 1, ORDER - 2, ORDER // 2, 2**254, 2**254 - 1, 2**17, 2**64 + 1]
    edges.append(2 * (ORDER >> 248 << 248) % ORDER)  # The narrow table ends on a doubling.
    for edge in edges:
        assert g1(native, [edge]) == g1(native, [edge], True) == g1(TWIN, [edge])
        assert native.g2_powers(scalars([edge])) == TWIN.g2_powers(scalars([edge]))
    assert g1(native, [5, 0]) == g1(TWIN, [5, 0])
    assert g1(native, [5]) == (G1Point() * Scalar(5)).to_compressed_bytes()


@pytest.mark.parametrize(("words", "proposals"), [(2, 1), (3, 1), (5, 40), (20, 2)])
def test_a_batch_passes_only_if_every_equation_holds(kernel, words, proposals):
    chance = random.Random(2)
    shifts = [chance.randrange(1, ORDER) for _ in range(words)]
    values = [chance.randrange(1, ORDER) for _ in range(proposals)]
    exponents = [value * pow(shift, -1, ORDER) % ORDER for shift in shifts for value in values]
    taus = kernel.g2_powers(scalars(shifts))
    weights = chance.randbytes(16 * (words - 1) * proposals)
    assert kernel.all_aligned(taus, g1(kernel, exponents), weights)
    for wrong in {0, len(exponents) // 2, len(exponents) - 1}:
        altered = [exponent + (k == wrong) for k, exponent in enumerate(exponents)]
        assert not kernel.all_aligned(taus, g1(kernel, altered), weights)


def test_errors_in_two_equations_do_not_cancel(kernel):
    taus = kernel.g2_powers(scalars([1, 1, 1]))
    assert not kernel.all_aligned(taus, g1(kernel, [5, 4, 6]), random.Random(3).randbytes(32))


def test_pairing_values_are_equal_when_the_products_are(kernel):
    taus = kernel.g2_powers(scalars([2, 3]))
    packed = kernel.pairing_values(taus, u32([0, 1, 1, 0]), g1(kernel, [3, 2, 3, 2]))
    six, also_six, nine, four = struct.unpack("32s" * 4, packed)
    assert six == also_six
    assert len({six, nine, four}) == 3


def test_links_match_the_twin_across_batches(native):
    chance = random.Random(4)
    seeds, keys = chance.randbytes(32 * 5), chance.randbytes(32 * 5)
    pairs = u32(sorted([chance.randrange(5) for _ in range(4)] for _ in range(9000)))
    assert native.link_values(seeds, keys, pairs) == TWIN.link_values(seeds, keys, pairs)
    assert native.link_key(seeds[:32], keys[:32]) == TWIN.link_key(seeds[:32], keys[:32])


@pytest.mark.parametrize(
    ("mask", "most"), [(0, 3), (1, 5), (3, 10), (7, 20), (31, 200), (255, 1500)]
)
def test_proposals_match_the_twin(native, mask, most):
    chance = np.random.default_rng(5)
    keys = [chance.bytes(32) for _ in range(2)]
    counts = chance.integers(0, most, (3, 40))
    links = [chance.integers(0, mask + 1, (sum(row), 2), "<u2").tobytes() for row in counts]
    arguments = (keys, u32(range(40)), list(map(u32, counts)), links, mask)
    assert any(native.propose(*arguments))
    assert native.propose(*arguments) == TWIN.propose(*arguments)
    walk = (keys[0], 7, links[0], links[1], mask)
    assert native.walk_links(*walk) == TWIN.walk_links(*walk) != b""


def test_blocks_match_the_twin_and_open_to_any_span(native):
    chance = random.Random(6)
    keys, salt = chance.randbytes(32 * 3), chance.randbytes(SALT_BYTES)
    label_keys, seal_keys = native.block_keys(keys, salt)
    assert (label_keys, seal_keys) == TWIN.block_keys(keys, salt)

    lists = [chance.randbytes(PAYLOAD_BYTES * 400) for _ in range(3)]
    blocks = u32(list(np.ndindex(3, 400)))
    labels = native.block_labels(label_keys, blocks)
    sealed = native.seal_blocks(seal_keys, blocks, b"".join(lists))
    assert labels == TWIN.block_labels(label_keys, blocks)
    assert sealed == TWIN.seal_blocks(seal_keys, blocks, b"".join(lists))

    order = np.frombuffer(labels, "<u8").argsort()
    table = np.frombuffer(labels, "<u8")[order].tobytes()
    stored = np.frombuffer(sealed, (np.void, BLOCK_BYTES))[order]
    lengths = [0, 1, 48, 480, 1500]
    spans = [
        (chance.randrange(3), chance.randrange(1500), chance.choice(lengths)) for _ in range(900)
    ]
    for kernel in (native, TWIN):
        slots = np.frombuffer(kernel.find_blocks(table, label_keys, u32(spans)), "<i8")
        opened = kernel.open_spans(seal_keys, u32(spans), stored[slots].tobytes())
        assert opened == b"".join(lists[word][start:][:length] for word, start, length in spans)
        past_the_end = u32([0, PAYLOAD_BYTES * 400, 1])
        assert kernel.find_blocks(table, label_keys, past_the_end) == struct.pack("<q", -1)


SIZES = [0, 1, 4, 8, 12, 15, 16, 32, 48, 96, 192, 384, 480, 496]
PACKED = st.one_of(
    st.sampled_from(SIZES).map(bytes),
    st.sampled_from(SIZES).map(lambda size: u32([1] * size)[:size]),
    st.sampled_from([g1(TWIN, [1, 2]), TWIN.g2_powers(scalars([1, 2])), b"\xff" * 32]),
    st.binary(max_size=11),
)
SEVERAL = st.lists(PACKED, max_size=3)
ARGUMENTS = {
    "g1_powers": (st.lists(st.tuples(PACKED, PACKED), max_size=2), st.just(False)),
    "walk_links": (PACKED, st.just(0), PACKED, PACKED, st.just(1)),
    "propose": (SEVERAL, PACKED, SEVERAL, SEVERAL, st.just(1)),
    **dict.fromkeys(["g2_powers", "check_g2"], (PACKED,)),
    **dict.fromkeys(["link_key", "block_keys", "block_labels"], (PACKED,) * 2),
    **dict.fromkeys(["all_aligned", "pairing_values", "link_values"], (PACKED,) * 3),
    **dict.fromkeys(["seal_blocks", "find_blocks", "open_spans"], (PACKED,) * 3),
}


@pytest.mark.parametrize("name", ARGUMENTS)
@settings(max_examples=40, deadline=None, derandomize=True)
@given(data=st.data())
def test_bad_bytes_raise_value_error_and_never_panic(native, name, data):
    try:
        result = getattr(native, name)(*data.draw(st.tuples(*ARGUMENTS[name])))
    except ValueError:
        return
    assert isinstance(result, bytes | bool | tuple | None)


def test_the_environment_picks_the_kernel(monkeypatch):
    monkeypatch.setenv("P3_KERNEL", "portable")
    assert (kernels.kernel_name(), kernels.default_kernel()) == ("portable", TWIN)
    monkeypatch.setenv("P3_KERNEL", "turbo")
    with pytest.raises(InputError, match="P3_KERNEL"):
        kernels.kernel_name()


def test_the_twin_takes_over_unless_the_native_kernel_is_demanded(monkeypatch):
    monkeypatch.setattr(kernels, "native_kernel", lambda: None)
    monkeypatch.delenv("P3_KERNEL", raising=False)
    assert (kernels.kernel_name(), kernels.default_kernel()) == ("portable", TWIN)
    monkeypatch.setenv("P3_KERNEL", "native")
    with pytest.raises(InputError, match="not built"):
        kernels.kernel_name()
