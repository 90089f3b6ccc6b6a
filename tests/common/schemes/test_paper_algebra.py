"""The group, the pairing, BGN encryption and secure kNN of the paper's scheme."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from gmpy2 import is_prime, mpz

from p3_common.schemes.paper import knn
from p3_common.schemes.paper.bgn import PADDING, BgnKey, encrypt_locations
from p3_common.schemes.paper.curve import Group
from p3_common.schemes.paper.pairing import ONE, FixedPairing
from p3_common.schemes.paper.tables import FixedBase

VECTOR_FILE = Path(__file__).parents[2] / "data" / "composite_pairing.jsonl"
VECTORS = [json.loads(line) for line in VECTOR_FILE.read_text().splitlines()]


@pytest.fixture(scope="module")
def key():
    return BgnKey.generate(128)


@pytest.mark.parametrize("vector", VECTORS, ids=lambda vector: f"tau={vector['tau']}")
def test_the_pairing_gives_the_values_of_pbc(vector):
    group = Group(int(vector["p"], 16) * int(vector["q"], 16), vector["cofactor"])
    assert group.prime == int(vector["field"], 16)
    for case in vector["cases"]:
        a, b, value = (tuple(mpz(n, 16) for n in case[name]) for name in ("a", "b", "pairing"))
        assert FixedPairing(group, b)(a) == value, case["name"]


def test_key_gen_makes_the_groups_of_bgn(key):
    group, (q, remainder) = key.group, divmod(key.group.order, key.p)
    assert remainder == 0
    assert key.p.bit_length() == q.bit_length() == 128
    assert all(map(is_prime, (key.p, q, group.prime)))
    assert group.contains(key.g)
    assert group.multiply(key.g, key.p) and group.multiply(key.g, q)
    assert group.multiply(key.h, key.p) is None


@pytest.mark.parametrize("window", [4, 6])
def test_encrypted_locations_decrypt_and_never_repeat(key, window):
    group, size = key.group, key.group.point_size
    locations = [1, 1, 2, PADDING, 16, 17, 65_536, 65_537, 131_072, 131_073, 2**32 - 1]
    stored = encrypt_locations(key, window, np.array(locations))
    points = [group.decode(stored[at : at + size]) for at in range(0, len(stored), size)]
    assert len(set(points)) == len(locations)
    assert all(map(group.contains, points))
    for location, point in zip(locations, points, strict=True):
        decrypts = group.multiply(point, key.p) == group.multiply(key.g, key.p * location)
        assert decrypts == (location != PADDING)


@pytest.mark.parametrize(("a", "b", "interval"), [(5, 6, 1), (5, 7, 1), (6, 5, 1), (5, 8, 3)])
def test_the_papers_own_test_of_an_interval(key, a, b, interval):
    group = key.group
    difference = group.add(key.encrypt(a), group.negate(key.encrypt(b)))
    value = FixedPairing(group, key.dispersal_factor())(
        group.add(difference, key.encrypt(interval))
    )
    assert (value == ONE) == (b - a == interval)


def test_noise_is_uniform_in_a_group_small_enough_to_count():
    group = Group(19 * 23)
    on_curve = (x for x in range(2, 99) if pow(x**3 + x, 873, 1747) == 1)
    points = (group.multiply(group.decode((2 * x).to_bytes(2, "big")), 4) for x in on_curve)
    g = next(g for g in points if g and group.multiply(g, 19) and group.multiply(g, 23))
    table = FixedBase(group, group.multiply(g, 23), order=19, window=2)
    noisy = table.add_random_multiples(([g[0]] * 7600, [g[1]] * 7600))
    counts = Counter(zip(*noisy, strict=True))
    assert len(counts) == 19
    assert all(270 < count < 530 for count in counts.values())


def test_padding_elements_lie_in_the_group_and_in_neither_subgroup(key):
    group = key.group
    for point in map(group.decode, group.random_elements(20)):
        assert group.contains(point)
        assert group.multiply(point, key.p) and group.multiply(point, group.order // key.p)


@pytest.mark.parametrize("d", [3, 8, knn.MAX_DIMENSION])
def test_y_times_z_is_zero_for_the_same_keyword_alone(d):
    key = knn.KnnKey.generate(d)
    images = knn.pi(b"K", [b"%d" % (number % 100) for number in range(200)])
    z, y = knn.enc_keyword_for_index(key, images), knn.enc_keyword_for_trapdoor(key, images)
    assert len({row.tobytes() for row in z}) == len({row.tobytes() for row in y}) == 200
    for number in range(100):
        assert knn.matching(y[number], z).tolist() == [number, number + 100]


def test_keywords_that_collide_in_some_lanes_do_not_match():
    key = knn.KnnKey.generate(8)
    images = np.array([[2, 4, 6], [2, 4, 8], [2, 8, 6], [8, 4, 6]], np.uint64)
    [y] = knn.enc_keyword_for_trapdoor(key, images[:1])
    assert knn.matching(y, knn.enc_keyword_for_index(key, images)).tolist() == [0]


def test_inner_products_are_exact_at_their_largest():
    largest = np.full((1, knn.LANES, 2 * knn.MAX_DIMENSION), knn.PRIME - 1, np.uint32)
    assert (knn.inner_products(largest[0], largest) == 2 * knn.MAX_DIMENSION).all()
