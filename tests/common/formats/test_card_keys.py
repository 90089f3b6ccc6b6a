"""A few keys of the tree open every live card, and no other."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from p3_common.formats.card_keys import CardKeys, nodes_sparing


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from([1, 2, 4, 5, 16, 17, 64, 300]), st.data())
def test_branches_give_the_live_keys_and_no_removed_one(documents, data):
    removed = data.draw(st.sets(st.integers(0, documents - 1)))
    whole = CardKeys.from_root(bytes(range(32)))
    given_out = CardKeys.from_branches(whole.branches(b"", nodes_sparing(removed, documents)))
    assert len({whole.of(number) for number in range(documents)}) == documents
    for number in range(documents):
        if number in removed:
            with pytest.raises(KeyError):
                given_out.of(number)
        else:
            assert given_out.of(number) == whole.of(number)
    live = data.draw(st.permutations(sorted(set(range(documents)) - removed)))
    for numbers in live, sorted(live):
        assert given_out.of_each(numbers) == [whole.of(number) for number in numbers]
    for number in removed:
        with pytest.raises(KeyError):
            given_out.of_each([*live[:3], number])


def test_a_removal_costs_three_keys_for_each_level():
    assert len(list(nodes_sparing([], 4**8))) == 1
    assert len(list(nodes_sparing([12345], 4**8))) == 3 * 8
