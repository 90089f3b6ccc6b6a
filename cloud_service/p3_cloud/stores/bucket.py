"""A store in an S3 bucket, which any number of processes may share."""

import os
import re
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext, suppress
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING

from obstore import exceptions
from obstore.store import S3Store

from p3_cloud.stores.base import Result, T
from p3_cloud.stores.cache import Cache
from p3_cloud.stores.pace import Pace
from p3_cloud.stores.paged import PagedBlob
from p3_cloud.stores.parallel import AT_ONCE, in_parallel
from p3_common.errors import InputError, NotFoundError, P3Error, StaleError, UnavailableError
from p3_common.formats.blob import Blob

if TYPE_CHECKING:
    from obstore import GetOptions, ObjectMeta
    from obstore.store import ClientConfig, RetryConfig, S3Config

PART_BYTES = 8 << 20
_PARTS_AT_ONCE = 4
# These two bound the memory of the answers that are on their way.
_LONG_BYTES = 2 << 20
_LONG_READS_AT_ONCE = 16
_CREATE_ATTEMPTS = 4
_RACES = 32
_RACES_AT_ONCE = 16  # SeaweedFS keeps the loser of each waiting for a second.
_RACERS = 2
SILENCE = timedelta(seconds=20)
"""A request fails if the bucket sends nothing for this long. A slow answer is no fault."""
# An upload hears nothing until it is whole, and obstore does not tell of its progress. The parts
# that travel together take this long at 0.5 Mbit/s.
_TRANSFER = timedelta(minutes=9)
# obstore's own defaults would retry for three minutes, long after the caller has given up.
RETRIES: "RetryConfig" = {
    "max_retries": 7,
    "retry_timeout": timedelta(seconds=25),
    "backoff": {
        "init_backoff": timedelta(milliseconds=100),
        "max_backoff": timedelta(seconds=2),
        "base": 3,
    },
}
_REPLACED = "A stored file was replaced during this request. Try again."
_STATUS = re.compile(r"status code: ([0-9]{3})")
_CODE = re.compile(r"<Code>([A-Za-z]{1,40})</Code>")
_REGION = re.compile(r"<Region>([a-z0-9-]{1,30})</Region>")
_WRONG_REGION = re.compile(
    "redirect without LOCATION|PermanentRedirect|IllegalLocationConstraint|InvalidRegion|<Region>"
)


class _RequestRefusedError(UnavailableError):
    """The service does not accept this kind of request."""


class BucketStore:
    is_remote = True

    def __init__(self, bucket: str, prefix: str, endpoint: str, cache: Cache) -> None:
        """Keys and the region come from the AWS_… variables, which obstore reads."""
        config: S3Config = {"conditional_put": "etag", "disable_bulk_delete": True}
        options: ClientConfig = {"connect_timeout": "3s", "timeout": _TRANSFER}
        if endpoint:
            config["aws_endpoint_url_s3"] = config["endpoint"] = endpoint
            options["allow_http"] = endpoint.startswith("http://")
        connect = partial(S3Store, bucket, prefix=prefix or None, config=config)
        try:
            self._s3 = connect(
                client_options={**options, "read_timeout": SILENCE}, retry_config=RETRIES
            )
            self._uploads = connect(
                client_options=options, retry_config={**RETRIES, "retry_timeout": _TRANSFER}
            )
        except (exceptions.BaseError, ValueError):
            raise InputError(
                "The S3 settings are not valid. Check the store's URL and the AWS_… variables."
            ) from None
        self._cache = cache
        self._pace = Pace()
        self._long_reads = threading.Semaphore(_LONG_READS_AT_ONCE)
        self._pool = ThreadPoolExecutor(4 * AT_ONCE, "s3")
        self._blobs: dict[str, PagedBlob] = {}

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def put(self, name: str, chunks: Iterable[bytes]) -> None:
        source = iter(chunks)
        raised: list[Exception] = []

        def pulled() -> Generator[bytes, None, None]:
            # obstore iterates within its runtime, and panics if `chunks` reads a bucket from there.
            with ThreadPoolExecutor(1, "s3-put") as outside:
                try:
                    while (chunk := outside.submit(next, source, None).result()) is not None:
                        yield chunk
                except Exception as error:
                    raised.append(error)
                    raise

        try:
            with _explaining(), closing(pulled()) as parts:
                self._uploads.put(
                    name, parts, chunk_size=PART_BYTES, max_concurrency=_PARTS_AT_ONCE
                )
        except Exception:
            if raised:  # obstore has aborted the upload, and may report that in its place.
                raise raised[0] from None
            raise
        finally:
            self.forget(name)

    def create(self, name: str, data: bytes) -> bool:
        for attempt in range(_CREATE_ATTEMPTS):
            with _explaining(), suppress(exceptions.AlreadyExistsError):
                self._s3.put(name, data, mode="create")
                return True
            # S3 also refuses a put that merely overlaps another, which may then fail too.
            with suppress(NotFoundError), _explaining(name):
                self._s3.head(name)
                return False
            time.sleep(0.05 * 2**attempt)
        raise UnavailableError("The cloud's bucket keeps reporting a conflict. Try again.")

    def get(self, name: str) -> bytes:
        with _explaining(name):
            return bytes(self._s3.get(name).bytes())

    def open(self, name: str) -> Blob:
        if known := self._blobs.get(name):
            return known
        with _explaining(name):
            about = self._s3.head(name)
        fetch = partial(self._fetch, name, about)
        return self._blobs.setdefault(
            name, PagedBlob(about["size"], fetch, self._cache, self._pool, self._pace)
        )

    def forget(self, name: str) -> None:
        if known := self._blobs.pop(name, None):
            known.drop_pages()

    def sizes(self, folder: str) -> dict[str, int]:
        with _explaining():
            return {item["path"]: item["size"] for page in self._s3.list(folder) for item in page}

    def map(self, read: Callable[[T], Result], items: Sequence[T]) -> list[Result]:
        return in_parallel(self._pool, read, items)

    def delete(self, name: str) -> None:
        with suppress(NotFoundError), _explaining(name):
            self._s3.delete(name)
        self.forget(name)

    def require_create_only(self) -> None:
        """A service that ignores the condition would let one commit overwrite another."""
        name = f"probes/{os.urandom(8).hex()}"
        self.put(name, [b"first"])
        try:
            fault = "ignores" if self.create(name, b"second") else None
            if not fault:
                with ThreadPoolExecutor(_RACES_AT_ONCE, "s3-probe") as races:
                    if not all(races.map(self._has_one_winner, [name] * _RACES)):
                        fault = "lets two writers at once get past"
        except _RequestRefusedError:
            fault = "refuses"
        finally:
            self.delete(name)
        if fault:
            raise InputError(
                f"This S3 service {fault} `If-None-Match: *`, the conditional write that commits "
                "depend on. Upgrade it, or use another service or a folder. Google Cloud Storage "
                "is reported to lack it."
            )

    def _has_one_winner(self, name: str) -> bool:
        """Some services test the condition and store the object in two steps."""
        name, start = f"{name}-{os.urandom(4).hex()}", threading.Barrier(_RACERS)

        def race(number: int) -> bool:
            start.wait()
            with _explaining(), suppress(exceptions.AlreadyExistsError):
                self._s3.put(name, bytes([number]), mode="create")
                return True
            return False

        try:
            with ThreadPoolExecutor(_RACERS, "s3-probe") as racers:
                return sum(racers.map(race, range(_RACERS))) <= 1
        finally:
            self.delete(name)

    def _fetch(self, name: str, about: "ObjectMeta", start: int, end: int) -> memoryview:
        options: GetOptions = {"range": (start, end)}
        version = about["e_tag"] or ""
        if is_tagged := bool(version.strip('"')):
            options["if_match"] = version
        try:
            with (
                self._long_reads if end - start > _LONG_BYTES else nullcontext(),
                _explaining(name),
            ):
                asked = time.monotonic()
                answer = self._s3.get(name, options=options)
                if not is_tagged and _look_of(answer.meta) != _look_of(about):
                    raise StaleError(_REPLACED)
                begun = time.monotonic()
                data = memoryview(answer.bytes())
                self._pace.note(begun - asked, len(data), time.monotonic() - begun)
        except (NotFoundError, StaleError):
            self.forget(name)
            raise
        if len(data) != end - start:
            self.forget(name)
            raise UnavailableError("The cloud's bucket sent too few bytes. Try again.")
        return data


def _look_of(about: "ObjectMeta") -> tuple[int, datetime]:
    """What tells an object's versions apart where the service gives no ETag."""
    return about["size"], about["last_modified"]


@contextmanager
def _explaining(name: str | None = None) -> Iterator[None]:
    """`name` is the object, if the request may fairly find it missing."""
    try:
        yield
    except exceptions.PreconditionError:
        raise StaleError(_REPLACED) from None
    except (exceptions.BaseError, OSError) as error:
        raise _translated(error, name) from None


def _translated(error: Exception, name: str | None) -> P3Error:
    """Only the status and the code are passed on: S3's error bodies quote keys and signatures."""
    text = str(error)
    said = " ".join(found[1] for pattern in (_STATUS, _CODE) if (found := pattern.search(text)))
    if "NoSuchBucket" in said:
        return UnavailableError("The cloud's bucket does not exist. Create it, or check --store.")
    if _WRONG_REGION.search(text):
        region = found[1] if (found := _REGION.search(text)) else "the bucket's region"
        return UnavailableError(
            f"The cloud's bucket is in another region. Set AWS_REGION to {region}."
        )
    if name and isinstance(error, FileNotFoundError):
        return NotFoundError(f"The cloud does not have {name}.")
    if said.startswith(("401", "403")):
        return UnavailableError(
            f"The cloud's bucket refuses access ({said}). Check the cloud's S3 keys and its policy."
        )
    if said:
        kind = _RequestRefusedError if said.startswith(("400", "501")) else UnavailableError
        return kind(
            f"The cloud's bucket answers {said}. Check the S3 service and region, and try again."
        )
    return UnavailableError(
        "The cloud's bucket gave no whole answer. Check the S3 endpoint and the network, and try "
        "again."
    )
