"""The lanes against blst and the twin. Their emulated form runs on every processor."""

import os
import random
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from py_arkworks_bls12381 import G1Point

from p3_common.kernel import kernel_path
from p3_common.kernel.interface import ORDER, Claim
from tests.common.schemes.test_kernel import TWIN, g1, scalars

MODULUS = (0xD201000000010000 + 1) ** 2 * ORDER // 3 - 0xD201000000010000
COMPRESSED, IDENTITY, SIGN = 1 << 383, 1 << 382, 1 << 381
LANES = range(8)
CPU = Path("/proc/cpuinfo")
HAS_IFMA = CPU.exists() and "avx512ifma" in CPU.read_text()


def encoded(x, flags=COMPRESSED):
    return (x | flags).to_bytes(48, "big")


def is_on_curve(x):
    return pow(x**3 + 4, (MODULUS - 1) // 2, MODULUS) == 1


def opposite(point):
    return bytes([point[0] ^ 0x20]) + point[1:]


def random_points(chance, count):
    packed = g1(TWIN, [chance.randrange(1, ORDER) for _ in range(count)])
    return [packed[at : at + 48] for at in range(0, len(packed), 48)]


def outcome(job, kernel):
    try:
        return job(kernel)
    except ValueError:
        return "refused"


@pytest.fixture(params=["emulated", "ifma"])
def agreed(request, native):
    """What a job gives on the lanes, once blst and the twin have given the same."""
    if request.param == "ifma" and not HAS_IFMA:
        pytest.skip("this processor lacks AVX-512 IFMA")
    usual = kernel_path()

    def run(job, twin=True):
        assert not native.use_lanes("")
        expected = outcome(job, native)
        assert not twin or outcome(job, TWIN) == expected
        assert native.use_lanes(request.param)
        assert outcome(job, native) == expected
        return expected

    yield run
    native.use_lanes(usual)


def sums(points, weights):
    packed = b"".join(weight.to_bytes(8, "little") for weight in weights)
    words = len(points) // len(weights)
    return lambda kernel: kernel.weighted_sums(words, b"".join(points), packed)


def decompressed(points):
    return sums(points, [1])


@pytest.mark.parametrize("count", [4, 7, 8, 9, 23, 70, 521])
def test_powers_agree_in_batches_of_any_size(agreed, count):
    chance = random.Random(count)
    exponents = [chance.randrange(ORDER) for _ in range(count)]
    assert len(agreed(partial(g1, exponents=exponents))) == 48 * count


def test_powers_agree_from_the_wide_table(agreed, native):
    g1(native, range(1, 17_000), wide_table=True)  # Only a large job waits for the table.
    chance = random.Random(1)
    exponents = [chance.randrange(ORDER) for _ in range(43)]
    assert len(agreed(partial(g1, exponents=exponents, wide_table=True))) == 48 * 43


@pytest.mark.parametrize("lane", LANES)
def test_powers_agree_with_an_edge_in_any_lane(agreed, lane):
    chance = random.Random(lane)
    doubling = 2 * (ORDER >> 248 << 248) % ORDER
    plain_edges = [1, 2, ORDER - 1, ORDER - 2, ORDER // 2, 2**254, 2**254 - 1, 2**64 + 1]
    agreed(partial(g1, exponents=plain_edges[lane:] + plain_edges[:lane]))
    for edge in (0, doubling, ORDER - doubling, ORDER):
        exponents = [chance.randrange(ORDER) for _ in range(11)]
        exponents[lane] = edge
        assert (agreed(partial(g1, exponents=exponents)) == "refused") == (edge == ORDER)


def test_points_at_the_edges_of_the_field_decompress_in_any_lane(agreed):
    # The last two are near the modulus, and near zero, once they are in Montgomery's form.
    near = [range(1, 30), range(MODULUS - 1, MODULUS - 30, -1), range(2**364 - 9, 2**364 + 9)]
    near += [[sign * k * pow(2, -416, MODULUS) % MODULUS for k in range(1, 30)] for sign in (1, -1)]
    edges = [encoded(x) for own in near for x in [*filter(is_on_curve, own)][:2]]
    points = [*edges, *map(opposite, edges[::2])]
    assert len(points) == 15
    for lane in LANES:
        turned = points[lane:] + points[:lane]
        assert agreed(decompressed(turned)) == b"".join(turned)
        assert agreed(sums(turned, range(lane + 1, lane + 16))) != "refused"


@pytest.mark.parametrize("lane", [*LANES, 10])
def test_an_invalid_encoding_is_refused_in_any_lane(agreed, lane):
    points = random_points(random.Random(lane), 11)
    on, off = (next(x for x in range(1, 99) if is_on_curve(x) == each) for each in (True, False))
    for invalid in [
        encoded(off),
        encoded(on + MODULUS),
        encoded(MODULUS),
        encoded(0),
        encoded(0, COMPRESSED | IDENTITY),
        encoded(on, COMPRESSED | IDENTITY),
        encoded(on, SIGN),
        b"\xff" * 48,
    ]:
        points[lane] = invalid
        assert agreed(decompressed(points)) == "refused"


@pytest.mark.parametrize(("words", "rows"), [(1, 6), (2, 7), (1, 8), (3, 9), (2, 33), (1, 131)])
def test_weighted_sums_agree_in_batches_of_any_size(agreed, words, rows):
    chance = random.Random(rows)
    edges = [0, 1, 2**63, 2**64 - 2, 2**64 - 1]
    weights = chance.sample(edges + [chance.getrandbits(64) for _ in range(rows - 5)], rows)
    assert len(agreed(sums(random_points(chance, words * rows), weights))) == 48 * words


@pytest.mark.parametrize("lane", LANES)
def test_equal_and_opposite_points_are_summed_in_any_lane(agreed, lane):
    chance = random.Random(lane)
    points = random_points(chance, 8)
    weights = [chance.getrandbits(64) for _ in points]
    for twin in (points[lane], opposite(points[lane])):
        others = random_points(chance, 8)
        others[lane] = twin
        assert agreed(sums(points + others, weights * 2)) != "refused"
    cancelled = agreed(sums([*points, *map(opposite, points)], weights * 2))
    assert cancelled == G1Point.identity().to_compressed_bytes()


@pytest.mark.parametrize("words", [1, 2, 8, 11])
def test_pairings_agree_for_any_number_of_pairs(agreed, native, words):
    chance = random.Random(words)
    taus = native.g2_powers(scalars(chance.randrange(1, ORDER) for _ in range(words)))
    points = b"".join(random_points(chance, words))
    # The twin's digests are its own, so its part is the verdicts below.
    assert len(agreed(lambda kernel: kernel.pairing_values(taus, points), twin=False)) == 32


@pytest.mark.parametrize("wrong", [None, *range(9)])
def test_a_claim_fails_by_a_wrong_point_in_any_lane(agreed, native, wrong):
    chance = random.Random(5)
    shares = [chance.randrange(1, ORDER) for _ in range(8)]
    taus = native.g2_powers(scalars([*shares, -sum(shares) % ORDER]))
    claim = Claim(taus, g1(TWIN, [77 + (k == wrong) for k in range(9)]), chance.randbytes(8))
    assert agreed(lambda kernel: kernel.all_aligned([claim])) is (wrong is None)


@pytest.mark.parametrize(
    ("setting", "path"),
    [("native", "ifma" if HAS_IFMA else "scalar"), ("scalar", "scalar"), ("portable", "python")],
)
def test_a_process_takes_the_fastest_path_that_it_is_allowed(native, setting, path):
    if setting == "native" and not CPU.exists():
        pytest.skip("this system does not list the processor's features")
    script = "from p3_common.kernel import kernel_path; print(kernel_path())"
    environment = os.environ | {"P3_KERNEL": setting}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment).split() == [
        path.encode()
    ]
