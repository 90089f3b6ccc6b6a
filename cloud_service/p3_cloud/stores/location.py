"""Opens the store that a folder's name or an s3:// URL stands for."""

import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from p3_cloud.stores.cache import Cache
from p3_common.cluster.purpose import require_extra
from p3_common.errors import InputError

# Stores are imported when opened: obstore is optional, and `health` should not wait for numpy.
if TYPE_CHECKING:
    from p3_cloud.stores.base import Reader, Store
    from p3_cloud.stores.bucket import BucketStore

_BUCKET_URL = re.compile(r"s3://([A-Za-z0-9][\w.-]*)((?:/[\w=-][\w.=-]*)*)/?", re.ASCII)
_ENDPOINT = re.compile(r"https?://(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:[0-9]{1,5})?(/[\w./-]*)?", re.ASCII)
_KEYS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")


@dataclass(frozen=True)
class Location:
    """Errors never quote the URL or the endpoint, in case someone wrote a key into one."""

    url: str
    s3_endpoint: str = ""
    s3_machine_role: bool = False

    @property
    def is_remote(self) -> bool:
        return "://" in self.url

    @contextmanager
    def for_writing(self, cache: Cache) -> Iterator["Store"]:
        from p3_cloud.stores.folder import FolderStore

        if self.is_remote:
            with closing(self._bucket(cache)) as bucket:
                bucket.require_create_only()
                yield bucket
        else:
            with closing(FolderStore(Path(self.url))) as folder:
                yield folder

    def for_reading(self, cache: Cache) -> AbstractContextManager["Reader"]:
        from p3_cloud.stores.folder import FolderReader

        return closing(self._bucket(cache) if self.is_remote else FolderReader(Path(self.url)))

    def _bucket(self, cache: Cache) -> "BucketStore":
        parts = _BUCKET_URL.fullmatch(self.url)
        if not parts:
            raise InputError("That is not a store. Give a folder, or s3://BUCKET[/PREFIX].")
        if self.s3_endpoint and not _ENDPOINT.fullmatch(self.s3_endpoint):
            raise InputError("That is not an S3 endpoint. Write it as https://HOST[:PORT].")
        require_extra("obstore", "A store in S3")
        # Left without keys, obstore would ask the machine's metadata service for some.
        if not self.s3_machine_role and not all(map(os.environ.get, _KEYS)):
            raise InputError(
                f"A store in S3 needs keys. Set {' and '.join(_KEYS)}, or pass --s3-machine-role "
                "to use the role of this machine or container."
            )
        from p3_cloud.stores.bucket import BucketStore

        return BucketStore(parts[1], parts[2].strip("/"), self.s3_endpoint.rstrip("/"), cache)
