"""The baselines of the paper's evaluation, and its report."""

import json

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.paper.__main__ import main
from bench.paper.plain import PlainMethod
from bench.paper.psse import PsseMethod, padded_size
from p3_common.schemes.corpus import Corpus
from p3_common.text.packed_words import Words
from tests.common.schemes.model import phrase, scan

WORD = st.sampled_from("abc")


@pytest.mark.parametrize(
    "method",
    [PlainMethod(), PsseMethod(padded=False), PsseMethod(padded=True)],
    ids=["plain", "psse", "psse-padded"],
)
@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    texts=st.lists(st.lists(WORD, max_size=10), min_size=1, max_size=10),
    words=st.lists(WORD, min_size=2, max_size=4),
)
def test_a_baseline_agrees_with_a_scan(tmp_path_factory, method, texts, words):
    index, documents = tmp_path_factory.mktemp("baseline") / "index", [[text] for text in texts]
    method.build(Corpus.of([Words.of(fields) for fields in documents]), index)
    assert method.open(index)(words).documents == scan(documents, phrase(" ".join(words)))


def test_the_computed_size_of_padded_psse_is_the_built_one(tmp_path):
    corpus = Corpus.of([Words.of([text.split()]) for text in ["a a a b", "", "b c c"]])
    PsseMethod(padded=True).build(corpus, tmp_path / "index")
    assert padded_size(corpus) == (tmp_path / "index").stat().st_size


def test_a_run_reports_resumes_and_notices_wrong_answers_or_other_inputs(tmp_path, monkeypatch):
    monkeypatch.setattr("bench.paper.figures.Experiment.plot", lambda self, folder: None)
    corpus, out = tmp_path / "corpus", tmp_path / "out"
    corpus.mkdir()
    for number in range(5):
        (corpus / f"{number}.txt").write_text("alpha beta gamma delta epsilon")

    def run():
        return CliRunner().invoke(main, [str(corpus), "--out", str(out), "--method", "psse"])

    assert "Measuring psse/part5-search" in run().output
    assert "Exact answers to the 50 phrases: psse 50." in (out / "report.md").read_text()

    step = out / "steps" / "psse" / "part5-search.json"
    saved = json.loads(step.read_text())
    saved["outcomes"][0]["documents"] = []
    step.write_text(json.dumps(saved))
    resumed = run()
    assert "Measuring" not in resumed.output
    assert resumed.exit_code == 1
    assert "psse gave wrong answers" in resumed.output

    (corpus / "0.txt").write_text("alpha beta gamma delta epsilon zeta")
    assert "other inputs" in run().output
