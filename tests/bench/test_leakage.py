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
    words = [f"{first}o{second}ab" for first in "abcde" for second in "fghijk"]
    weights = 0.85 ** np.arange(len(words))
    for number in range(160):
        text = " ".join(chance.choice(words, 120, p=weights / weights.sum()))
        (tmp_path / f"{number:03}.txt").write_text(text)
    return tmp_path


@pytest.mark.slow
def test_the_control_names_phrases_that_the_product_hides(corpus, monkeypatch):
    monkeypatch.setattr(leakage, "MOST_PLAIN", -1)
    monkeypatch.setattr(leakage, "LEAST_CONTROL", 0)
    result = CliRunner().invoke(leakage.main, [str(corpus), "--phrases=200", "--searches=20"])
    rows = re.findall(r"^\| (.+) \| \d+ \| (.+) \| .+ \|$", result.output, re.MULTILINE)
    named = {name: float(share) for name, share in rows}
    assert len(named) == 7, result
    assert named[leakage.PLAIN] + 30 <= named[leakage.CONTROL]
    assert result.exit_code == 1
    assert "of the plain phrases" in result.output


def test_terms_are_counted_within_documents(tmp_path):
    for name, text in [("1", "a b a b a"), ("2", "b c")]:
        (tmp_path / name).write_text(text)
    counts = Texts(sorted(tmp_path.iterdir())).counts([("a", "b"), ("b", "c"), ("x", "y")])
    assert counts.tolist() == [[2, 0], [0, 1], [0, 0]]
