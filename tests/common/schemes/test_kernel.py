"""The Rust kernel against its twin, and both against bad bytes."""

import random
import struct
from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from py_arkworks_bls12381 import G1Point, Scalar

from p3_common import kernel as kernels
from p3_common.errors import InputError, UnavailableError
from p3_common.kernel.interface import ORDER, PAGE_BYTES, Claim, Probe, Table, Tree
from p3_common.schemes.hardened.layout import Layout
from p3_common.schemes.hardened.tree import with_tree

TWIN = kernels.portable_kernel()


def u32(values):
    return np.array(values, "<u4").tobytes()


def scalars(values):
    return b"".join(value.to_bytes(32, "little") for value in values)


@pytest.fixture(autouse=True)
def wide_table_is_built(request):
    """Only a large job waits for it, and a small one would use the narrow table meanwhile."""
    if "wide_table" in request.fixturenames and request.getfixturevalue("wide_table"):
        g1(request.getfixturevalue("native"), range(1, 17_000), wide_table=True)


def g1(kernel, exponents, wide_table=False):
    return kernel.g1_powers([(scalars(exponents), u32(range(len(exponents))))], wide_table)


def tree_over(kernel, data):
    stored = bytearray().join(with_tree(kernel, [data[:9], data[9:]]))
    return Tree(len(data) // PAGE_BYTES, bytes(stored[-PAGE_BYTES:]), memoryview(stored)), stored


def test_derivations_match_the_twin(native):
    values = [b"", b"heart", "née".encode(), *(bytes(size) for size in (127, 128, 129, 1000))]
    derived = native.derive_each(bytes(range(32)), b"name", values)
    assert derived == TWIN.derive_each(bytes(range(32)), b"name", values)
    assert len(derived) == 48 * len(values)


def test_words_are_numbered_as_they_come_and_fields_lie_apart(kernel):
    documents = [b"to be | or | | to", b"", b"| be  a|b |", "née".encode()]
    assert kernel.number_words(documents, 10) == (
        [b"to", b"be", b"or", b"a|b", "née".encode()],
        u32([0, 1, 2, 0, 1, 3, 4]),
        u32([0, 1, 11, 30, 0, 1, 0]),
    )


def test_wide_numbers_are_reduced_to_scalars_that_are_never_zero(kernel):
    wide = [0, 1, ORDER - 1, ORDER, ORDER + 2, 5 * ORDER, 2**256, 2**384 - 1]
    expected = [1, 1, ORDER - 1, 1, 2, 1, 2**256 % ORDER, (2**384 - 1) % ORDER]
    assert kernel.reduced(b"".join(n.to_bytes(48, "little") for n in wide)) == scalars(expected)


def test_a_derivation_refuses_bad_lengths(kernel):
    for call in [
        partial(kernel.reduced, bytes(47)),
        partial(kernel.derive_each, bytes(31), b"name", [b""]),
        partial(kernel.derive_each, bytes(32), bytes(17), [b""]),
    ]:
        with pytest.raises(ValueError):
            call()


def test_the_order_is_that_of_the_groups():
    assert int(-Scalar(1)) + 1 == ORDER


@pytest.mark.parametrize("count", [1, 3, 32, 33, 600, 13])
def test_g2_powers_match_the_twin_in_any_batch_and_from_either_table(native, count):
    chance = random.Random(count)
    exponents = scalars(chance.randrange(ORDER) for _ in range(count))
    assert native.g2_powers(exponents) == TWIN.g2_powers(exponents)


@pytest.mark.parametrize("wide_table", [False, True])
def test_g1_powers_match_the_twin_across_batches(native, wide_table):
    chance = random.Random(1)
    table = scalars(chance.randrange(ORDER) for _ in range(50))
    factors = [(table, u32(chance.choices(range(50), k=1100))) for _ in range(3)]
    assert native.g1_powers(factors, wide_table) == TWIN.g1_powers(factors, wide_table)


@pytest.mark.parametrize("wide_table", [False, True])
def test_g1_powers_are_the_same_in_a_large_job_and_in_small_ones(native, wide_table):
    exponents = range(1, 20_001)
    small = g1(native, exponents[:9000]) + g1(native, exponents[9000:])
    assert g1(native, exponents, wide_table) == small


def test_powers_match_the_twin_at_the_edges_of_the_tables(native):
    edges = [1, 2, ORDER - 1, ORDER - 2, ORDER // 2, 2**254, 2**254 - 1, 2**17, 2**64 + 1]
    edges.append(2 * (ORDER >> 248 << 248) % ORDER)  # The narrow table ends on a doubling.
    for edge in edges:
        assert g1(native, [edge]) == g1(native, [edge], True) == g1(TWIN, [edge])
        assert native.g2_powers(scalars([edge])) == TWIN.g2_powers(scalars([edge]))
    assert g1(native, [5, 0]) == g1(TWIN, [5, 0])
    assert g1(native, [5]) == (G1Point() * Scalar(5)).to_compressed_bytes()


@pytest.mark.parametrize(("words", "proposals"), [(2, 1), (3, 1), (5, 40), (20, 2)])
def test_a_batch_passes_only_if_every_proposal_holds(kernel, words, proposals):
    chance = random.Random(2)
    shares = [chance.randrange(1, ORDER) for _ in range(words - 1)]
    shares.append(-sum(shares) % ORDER)
    exponents = [value for value in chance.sample(range(1, 2**60), proposals) for _ in shares]
    taus = kernel.g2_powers(scalars(shares))
    weights = chance.randbytes(8 * proposals)
    assert kernel.all_aligned([Claim(taus, g1(kernel, exponents), weights)])
    for wrong in {0, len(exponents) // 2, len(exponents) - 1}:
        altered = [exponent + (k == wrong) for k, exponent in enumerate(exponents)]
        assert not kernel.all_aligned([Claim(taus, g1(kernel, altered), weights)])


def test_errors_in_two_proposals_do_not_cancel(kernel):
    taus = kernel.g2_powers(scalars([1, ORDER - 1]))
    weights = random.Random(3).randbytes(16)
    assert not kernel.all_aligned([Claim(taus, g1(kernel, [5, 4, 4, 5]), weights)])


def test_claims_pass_together_only_if_each_holds(kernel):
    def claim(share, exponents):
        taus = kernel.g2_powers(scalars([share, ORDER - share]))
        return Claim(taus, g1(kernel, exponents), random.Random(3).randbytes(4 * len(exponents)))

    true = [claim(11, [5, 5]), claim(13, [6, 6, 7, 7]), claim(17, [8, 8])]
    assert kernel.all_aligned(true)
    for place in range(4):
        assert not kernel.all_aligned([*true[:place], claim(19, [5, 4]), *true[place:]])


def test_pairing_values_are_equal_when_the_products_are(kernel):
    lone = kernel.pairing_values(kernel.g2_powers(scalars([2])), g1(kernel, [4, 5]))
    rows = kernel.pairing_values(kernel.g2_powers(scalars([2, 3])), g1(kernel, [1, 2, 2, 1]))
    eight, ten, also_eight, seven = struct.unpack("32s" * 4, lone + rows)
    assert eight == also_eight
    assert len({eight, ten, seven}) == 3


@pytest.mark.parametrize(
    ("words", "count", "check_bits"), [(1, 900, 64), (2, 17_000, 4), (4, 900, 64)]
)
def test_tables_match_the_twin_and_give_back_their_lists(native, words, count, check_bits):
    chance = np.random.default_rng(4)
    table = Layout(5, count + 9, check_bits, salt=7).tables[words - 1]
    secret, tokens, seeds = chance.bytes(32), chance.bytes(48 * 3), chance.bytes(64)
    text = chance.integers(0, 3, count)
    documents = np.sort(chance.integers(0, 5, count))
    slots = chance.permutation(table.slots)[:count]
    occurrences = u32(np.column_stack((text, documents, np.arange(count), slots)))
    stored = native.build_table(table, secret, tokens, occurrences, seeds)
    assert stored == TWIN.build_table(table, secret, tokens, occurrences, seeds)

    keys = native.piece_keys(secret, tokens[:48] * words)
    assert keys == TWIN.piece_keys(secret, tokens[:48] * words)
    expected = {
        (documents[at], *slots[at : at + words])
        for at in range(count - words + 1)
        if not text[at : at + words].any() and documents[at] == documents[at + words - 1]
    }
    found = set()
    tree, _ = tree_over(native, stored)
    for at in (0, 32):
        list_keys = keys[at : at + 32] + keys[at + 64 : at + 96] * (words == 1)
        asked = [Probe(table, 0, list_keys, u32(range(len(expected))))]
        ((rows, lowest),) = native.probe(tree, asked, b"\1" * 5)
        assert [(rows, lowest)] == TWIN.probe(tree, asked, b"\1" * 5)
        entries = np.frombuffer(rows, "<u4").reshape(-1, 1 + words)
        found |= set(map(tuple, entries))
        only_third = [(entries[entries[:, 0] == 2].tobytes(), lowest)]
        for kernel in (native, TWIN):
            assert kernel.probe(tree, asked, b"\0\0\1") == only_third
    assert found > expected if check_bits == 4 else found == expected


def test_entries_that_do_not_fit_are_refused_and_never_dropped(kernel):
    with pytest.raises(ValueError, match="overflow"):
        kernel.build_table(Table(1, 1, 500, 56, 2, 2, 0), bytes(32), b"", b"", bytes(64))


@pytest.mark.parametrize("leaves", [1, 32, 33, 1024, 1025, 2048, 32 * 1024 + 1])
def test_a_tree_gives_any_range_and_refuses_any_altered_page(native, leaves):
    chance = np.random.default_rng(6)
    data = chance.bytes(PAGE_BYTES * leaves)
    tree, stored = tree_over(native, data)
    offsets = np.append(chance.integers(0, len(data) - 600, 6), [0, 0, len(data) - 600])
    asked = []

    def fetch(places):
        asked.append(np.frombuffer(places, "<i8").tolist())
        return b"".join(stored[at : at + PAGE_BYTES] for at in asked[-1])

    for kernel, source in product((native, TWIN), (tree.source, fetch)):
        read = partial(kernel.read_ranges, tree._replace(source=source), offsets.tobytes(), 600)
        assert read() == b"".join(data[at : at + 600] for at in offsets)
    assert asked[0] == asked[1]
    for kernel, source in product((native, TWIN), (tree.source, fetch)):
        for at in asked[0]:
            stored[at + PAGE_BYTES - 1] ^= 1
            with pytest.raises(ValueError, match="digest"):
                kernel.read_ranges(tree._replace(source=source), offsets.tobytes(), 600)
            stored[at + PAGE_BYTES - 1] ^= 1
    for kernel, short in product((native, TWIN), (tree.source[: max(asked[0])], lambda _: b"")):
        with pytest.raises(ValueError, match=r"length|within"):
            kernel.read_ranges(tree._replace(source=short), offsets.tobytes(), 600)


def test_a_failure_to_fetch_is_passed_on(kernel):
    def fetch(places):
        raise UnavailableError("The bucket is down.")

    with pytest.raises(UnavailableError, match="bucket"):
        kernel.read_ranges(Tree(1, bytes(PAGE_BYTES), fetch), bytes(8), 48)


SIZES = [0, 1, 4, 8, 16, 32, 48, 64, 96, 192, 384, 1024, 2048]
PACKED = st.one_of(
    st.sampled_from(SIZES).map(bytes),
    st.sampled_from(SIZES).map(lambda size: u32([1] * size)[:size]),
    st.sampled_from([g1(TWIN, [1, 2]), TWIN.g2_powers(scalars([1, 2])), b"\xff" * 32]),
    st.binary(max_size=11),
)
SMALL = st.sampled_from([0, 1, 2, 48, 2**32 - 1])
TABLE = st.builds(Table, st.integers(0, 5), SMALL, SMALL, SMALL, *[st.integers(0, 3)] * 3)
TABLE |= st.sampled_from(Layout(2, 128, 4, 0).tables)
TREE = st.builds(Tree, SMALL, PACKED, PACKED.map(memoryview))
TREE |= st.sampled_from([tree_over(TWIN, bytes([byte]) * 4096)[0] for byte in (0, 1, 255)])
PROBE = st.builds(Probe, TABLE, st.just(0) | SMALL, st.just(bytes(32)) | PACKED, PACKED)
ARGUMENTS = {
    "g1_powers": (st.lists(st.tuples(PACKED, PACKED), max_size=2), st.just(False)),
    **dict.fromkeys(["g2_powers", "page_digests"], (PACKED,)),
    **dict.fromkeys(["piece_keys", "pairing_values"], (PACKED,) * 2),
    "weighted_sums": (SMALL, PACKED, PACKED),
    "all_aligned": (st.lists(st.builds(Claim, PACKED, PACKED, PACKED), max_size=2),),
    "build_table": (TABLE, st.just(bytes(32)), PACKED, PACKED, st.just(bytes(64))),
    "read_ranges": (TREE, PACKED, SMALL),
    "probe": (TREE, st.lists(PROBE, max_size=2), PACKED),
}


@pytest.mark.parametrize("name", ARGUMENTS)
@settings(max_examples=40, deadline=None, derandomize=True)
@given(data=st.data())
def test_bad_bytes_raise_value_error_and_never_panic(native, name, data):
    try:
        result = getattr(native, name)(*data.draw(st.tuples(*ARGUMENTS[name])))
    except ValueError:
        return
    assert isinstance(result, bytes | bool | list)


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
