"""The leakage benchmark, on made-up text whose words have set frequencies and no set order."""

import re

import numpy as np
import pytest
from click.testing import CliRunner

from bench.leakage import __main__ as leakage
from bench.leakage.knowledge import Texts


@pytest.fixture
def corpus(tmp_path):
    chance = np.random.default_rng(1)
    words = [f"{first * 2}o{second * 2}" for first in "abcde" for second in "fghijk"]
    weights = 0.85 ** np.arange(len(words))
    for number in range(160):
        text = " ".join(chance.choice(words, 60, p=weights / weights.sum()))
        (tmp_path / f"{number:03}.txt").write_text(text)
    return tmp_path


@pytest.mark.slow
def test_the_controls_name_searches_that_the_product_hides(corpus, monkeypatch):
    monkeypatch.setattr(leakage, "TARGETS", {"phrase": ("none", "under", 0)})
    result = CliRunner().invoke(leakage.main, [str(corpus), "--phrases=200", "--searches=20"])
    rows = re.findall(r"^\| (\S+) \| \d+ \| (\S+) \| \S+ \| (\S+) \|", result.output, re.MULTILINE)
    knowing_none = {kind: float(share) for kind, share, _ in rows}
    knowing_a_tenth = {kind: float(share) for kind, _, share in rows}
    assert list(knowing_none) == list(leakage.KINDS), result
    gains = [knowing_a_tenth[f"control-{k}"] - knowing_a_tenth[k] for k in ("word", "words", "gap")]
    assert min(gains) > 0 and sum(gains) > 60, result.output
    assert sum(knowing_none.values()) < sum(knowing_a_tenth.values())
    assert result.exit_code == 1
    assert "missed their targets: phrase." in result.output


def test_terms_are_counted_within_documents(tmp_path):
    for name, text in [("1", "a b a b a"), ("2", "b c a")]:
        (tmp_path / name).write_text(text)
    terms = [("a", "b"), ("b", "c"), ("x", "y"), ("a", "*", "a"), ("a", "*", "c"), ("a",)]
    counts = Texts(sorted(tmp_path.iterdir())).counts(terms)
    assert counts.tolist() == [[2, 0], [0, 1], [0, 0], [2, 0], [0, 0], [3, 1]]
