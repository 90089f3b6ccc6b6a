"""The folder of each of a segment's documents. Documents only ever leave a segment."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from p3_common.evaluation import Mask


class Arrangement:
    def __init__(self, documents: int, files: Sequence[tuple[int, bytes]]) -> None:
        """`files` has the number and the file of each document that a search can find."""
        folders = [file[: file.rfind(b"/") + 1] for _, file in files]
        self._folders = sorted(set(folders))
        places = {folder: place for place, folder in enumerate(self._folders)}
        self._places = np.full(documents, -1, np.int32)
        self._places[[number for number, _ in files]] = [places[folder] for folder in folders]

    def within(self, prefixes: Sequence[str]) -> Mask | None:
        """None if none is."""
        mask = None
        for prefix in map(str.encode, prefixes):
            low, high = (bisect_left(self._folders, bound) for bound in (prefix, prefix + b"\xff"))
            if low < high:
                inside = (self._places >= low) & (self._places < high)
                mask = inside if mask is None else mask | inside
        return mask
