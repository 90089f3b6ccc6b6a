"""Random operations on the services, against a plaintext model."""

import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from p3_owner.collection.progress import Progress
from tests.site import PAPER, Site
from tests.stack import found

pytestmark = pytest.mark.slow

WORD = st.sampled_from("abc")
TEXT = st.lists(WORD, min_size=1, max_size=8)
NAME = st.sampled_from(["n1", "n2", "n3", "n4", "n5"])
PHRASE = st.one_of(
    st.lists(WORD, min_size=1, max_size=3), st.tuples(WORD, st.just("*"), WORD).map(list)
)


def holds(text, phrase):
    windows = (text[start : start + len(phrase)] for start in range(len(text) - len(phrase) + 1))
    return any(all(p in ("*", w) for p, w in zip(phrase, win, strict=True)) for win in windows)


class Collection(RuleBasedStateMachine):
    def __init__(self, site_settings):
        super().__init__()
        self.site = Site(Path(tempfile.mkdtemp()), segment_words=400, **site_settings).start()
        self.client = self.site.client()
        self.model = {}

    def teardown(self):
        self.site.close()
        shutil.rmtree(self.site.home)

    @rule(files=st.dictionaries(NAME, TEXT, min_size=1))
    def add_or_replace(self, files):
        report = self.client.add_many(
            (name, " ".join(text).encode()) for name, text in files.items()
        )
        assert report.unchanged == sum(self.model.get(name) == files[name] for name in files)
        self.model |= files

    @rule(records=st.lists(TEXT, min_size=1, max_size=8))
    def add_or_replace_records(self, records):
        self.client.add("r.jsonl", "".join(f'{{"_": "{" ".join(r)}"}}\n' for r in records).encode())
        self.model = {name: text for name, text in self.model.items() if "#" not in name}
        self.model |= {f"r.jsonl#{number}": text for number, text in enumerate(records, 1)}

    @precondition(lambda self: self.model)
    @rule(data=st.data())
    def remove(self, data):
        name = data.draw(st.sampled_from(sorted(self.model)))
        assert self.client.remove(name) == 1
        del self.model[name]

    @rule()
    def merge(self):
        self.site.owner.merger.merge_once(2, Progress())

    @rule(upkeep=st.sampled_from(["Compact", "Rotate"]))
    def compact_or_rotate(self, upkeep):
        self.site.upkeep(upkeep)
        assert self.site.upkeep("Check", full=True) == []

    @rule(service=st.sampled_from(["owner", "cloud"]))
    def restart(self, service):
        self.site.stop(service)
        self.site.start()

    @rule(phrase=PHRASE, also=st.lists(PHRASE, max_size=1), never=st.lists(PHRASE, max_size=1))
    def search(self, phrase, also, never):
        expected = [
            name
            for name, text in sorted(self.model.items())
            if any(holds(text, p) for p in (phrase, *also))
            and not any(holds(text, p) for p in never)
        ]
        more = {"or_": map(" ".join, also), "not_": map(" ".join, never)}
        assert found(self.client, " ".join(phrase), **more) == expected

    @invariant()
    def every_document_is_there_once(self):
        assert list(self.client.names()) == sorted(self.model)
        hits = self.client.search("a", or_=["b", "c"], prefetch=True)
        assert {hit.name: hit.text().split() for hit in hits} == self.model


@pytest.mark.parametrize("site_settings", [{}, PAPER], ids=["hardened", "paper"])
def test_the_services_follow_the_model(site_settings):
    quick = settings(
        max_examples=4,
        stateful_step_count=25,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(lambda: Collection(site_settings), settings=quick)
