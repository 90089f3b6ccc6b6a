"""Numbers the words of a segment's documents, and gives each occurrence its location."""

from collections.abc import Sequence

import numpy as np


def number_words(documents: Sequence[bytes], field_jump: int) -> tuple[list[bytes], bytes, bytes]:
    known: dict[bytes, int] = {}
    numbers, locations = [], []
    for document in documents:
        location = 0
        for word in filter(None, document.split(b" ")):
            if word != b"|":
                numbers.append(known.setdefault(word, len(known)))
                locations.append(location)
                location += 1
            elif location:
                location += field_jump - 1
    return list(known), np.array(numbers, "<u4").tobytes(), np.array(locations, "<u4").tobytes()
