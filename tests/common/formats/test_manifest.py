"""What a manifest says of deleted documents, of sizes and of its own history."""

from dataclasses import replace

import pytest

from p3_common.errors import IntegrityError
from p3_common.formats.lineage import FORGOTTEN, Lineage
from p3_common.formats.manifest import SegmentEntry

ENTRY = SegmentEntry(bytes(16), 1, 20, 1520, 1000, b"", b"", vocabulary_size=500)


def test_a_deleted_document_is_not_live_and_nor_is_one_past_the_end():
    entry = ENTRY.without([0, 7]).without([9])
    live = [number for number in range(20) if number not in (0, 7, 9)]
    assert [number for number in range(40) if entry.is_live(number)] == live
    assert entry.live.nonzero()[0].tolist() == live and entry.live_count == 17


def test_an_entry_whose_parts_cannot_fit_is_refused():
    assert SegmentEntry.from_message(ENTRY.to_message()) == ENTRY
    for damaged in (replace(ENTRY, size=1519), replace(ENTRY, id=bytes(15))):
        with pytest.raises(IntegrityError):
            SegmentEntry.from_message(damaged.to_message())


def test_a_lineage_names_each_run_once():
    lineage = Lineage().continued(b"b", 3).continued(b"b", 4).continued(b"a", 5)
    assert lineage.runs == ((3, b"b"), (5, b"a"))
    assert [lineage.run_at(number) for number in range(2, 7)] == [b"", b"b", b"b", b"a", b"a"]


def test_a_long_lineage_forgets_its_oldest_runs_and_says_so():
    lineage = Lineage()
    for number in range(1, 258):
        lineage = lineage.continued(b"%d" % number, number)
    assert len(lineage.runs) == 256
    assert [lineage.run_at(number) for number in (1, 2, 3)] == [FORGOTTEN, FORGOTTEN, b"3"]
