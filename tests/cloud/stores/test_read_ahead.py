"""Only large reads of a mapped segment let the system read ahead."""

import re
from pathlib import Path

import numpy as np
import pytest

from p3_common.formats.blob import MemoryBlob
from tests.stack import found

MAPS = Path("/proc/self/smaps")
SIZE = 1 << 20


def test_the_size_of_a_read_chooses_its_buffer():
    blob = MemoryBlob(b"d" * SIZE, memoryview(b"s" * SIZE))
    assert blob.read([(0, 2), (9, 1)]) == [b"ss", b"s"]
    assert blob.read([(0, SIZE)]) == [b"d" * SIZE]
    assert blob.gather(np.arange(3), 1) == b"sss"
    assert blob.gather(np.arange(5000), 1) == b"d" * 5000


@pytest.mark.skipif(not MAPS.exists(), reason="only Linux lists a process's maps so")
def test_a_small_search_touches_only_the_map_that_is_not_read_ahead(site):
    client = site.client()
    client.add("note.txt", b"a heart attack")
    assert found(client, "heart attack") == ["note.txt"]
    (name,) = site.segment_files()
    maps = re.findall(rf"{name}\n.*?Rss: +(\d+).*?VmFlags:(.*?)\n", MAPS.read_text(), re.DOTALL)
    assert ["rr" in flags.split() for resident, flags in maps if int(resident)] == [True]
