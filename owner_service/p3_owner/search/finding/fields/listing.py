"""The fields of a user's documents, with their kinds and counts."""

from collections import Counter
from itertools import islice

import numpy as np

from p3_common.fields.readings import CLOCK, CODE, KINDS, NUMBER, TIME
from p3_common.wire.find_pb2 import Field, FieldsResponse
from p3_owner.search.finding.fields.view import MOST_LISTED, FieldView

_NAMES = {0: "text", NUMBER: "number", TIME: "date", CLOCK: "time"}
_MOST_NOTES = 20
_LONGEST_NAMES = 2 << 20
"""Of all together, so that they fit a reply."""


def listed(view: FieldView) -> FieldsResponse:
    response, room = FieldsResponse(), _LONGEST_NAMES
    for key in view.keys_among(view.selection.mask):
        if len(response.fields) == MOST_LISTED or room < 0:
            response.warnings.append(
                f"Only the first {len(response.fields):,} fields are listed. Narrow it with --in."
            )
            break
        response.fields.append(field := _described(view, key))
        room -= field.ByteSize()
    response.notes.extend(islice(view.notes, _MOST_NOTES))
    response.warnings.extend(view.warnings())
    return response


def _described(view: FieldView, key: str) -> Field:
    """Its kind is that of most of its values."""
    kinds, names = np.zeros(KINDS + 1, np.int64), Counter[str]()
    holders, has_zeros = [], False
    with view.remarking(key):
        for read in view.read(key, KINDS, view.selection.mask):
            entries, forms = read.entries, read.forms[read.entries.places]
            kinds += np.bincount(forms & KINDS, minlength=len(kinds))
            names[entries.column.name] += len(forms)
            has_zeros = has_zeros or bool((forms & CODE).any())
            holders.append(entries.positions)
    kind = max(_NAMES, key=lambda each: (kinds[each], each))
    return Field(
        name=min(names, key=lambda name: (-names[name], name)),
        key=key,
        kind="code" if kind == NUMBER and has_zeros else _NAMES[kind],
        documents=1 + int(np.count_nonzero(np.diff(np.sort(np.concatenate(holders))))),
        unreadable=int(kinds.sum() - kinds[kind]) if kind else 0,
    )
