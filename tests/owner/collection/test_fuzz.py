"""Whatever befalls its file or is looked up in it, a word index answers as a scan does."""

import random

from hypothesis import given
from hypothesis import strategies as st

from p3_owner.collection.segments.local_files import Cache, LocalFile
from p3_owner.collection.words.index import WordIndex
from tests.common.formats.test_fuzz import EDITS, edited, fuzz
from tests.owner.collection.test_vocabulary import DOCUMENTS, WORD, require_agreement
from tests.owner.collection.word_indexes import vocabulary_of


@fuzz
@given(DOCUMENTS, EDITS, WORD | st.text(min_size=1), st.integers(0, 1 << 16))
def test_the_reader(tmp_path, monkeypatch, documents, edits, probe, seed):
    # Small pages and blocks, so that lists and words straddle them.
    monkeypatch.setattr("p3_owner.collection.segments.local_files._PAGE", 50)
    monkeypatch.setattr("p3_owner.collection.segments.local_files._SEALED_PAGE", 66)
    monkeypatch.setattr("p3_owner.collection.words.sorted_words._BLOCK", 1 + seed % 5)
    sections, path = WordIndex.sections("text", vocabulary_of(documents)), tmp_path / "file"
    file = LocalFile(path, b"", lambda: bytes(32), Cache(), lambda: sections, await_section=None)
    file.draft(sections).finish()
    path.write_bytes(edited(path.read_bytes(), edits))
    require_agreement(WordIndex(file, "text"), documents, probe, random.Random(seed))
