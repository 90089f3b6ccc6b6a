"""Reads stored documents into the owner, wherever they lie just now."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from p3_common.errors import IntegrityError, NotFoundError
from p3_owner.collection import readback
from p3_owner.collection.commits import Collection
from p3_owner.collection.rows import Row


def contents(
    collection: Collection, find: Callable[[], Sequence[Row]]
) -> Iterator[tuple[Row, bytes]]:
    """The encoded content of each row that `find` gives, in its order."""
    manifest, rows = collection.with_manifest(find)
    keyring = collection.keys.keyring
    for segment, group in groupby(rows, lambda row: row.segment):
        try:
            keys = keyring.keys_of(manifest.by_id[segment])
            for row, content in readback.contents(collection.cloud, keys, segment, list(group)):
                if content is None:
                    raise NotFoundError
                yield row, content
        except NotFoundError:
            raise IntegrityError(
                "A stored document cannot be read. Try again; if it lasts, run `p3 check --full`."
            ) from None
