"""The cloud's own process, which also writes down each request for a search or for stored bytes.

python -m bench.leakage.tapped_cloud FOLDER TAPE prints its address, and serves until input ends.
"""

import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from p3_cloud.service import CloudService
from p3_cloud.servicer import CloudServicer
from p3_cloud.settings import Settings

_METHODS = ("Search", "Fetch", "ReadSegment", "Prove")
_HEAD = struct.Struct("<BI")


class Call(NamedTuple):
    method: str
    request: bytes


def calls_in(tape: Path, start: int, stop: int) -> Iterator[Call]:
    with tape.open("rb") as file:
        file.seek(start)
        while file.tell() < stop:
            method, size = _HEAD.unpack(file.read(_HEAD.size))
            yield Call(_METHODS[method], file.read(size))


def _tapped(number: int, tape: Path) -> Callable[..., Any]:
    serve = getattr(CloudServicer, _METHODS[number])

    def tapped(servicer: CloudServicer, request: Any, context: Any) -> Iterator[Any]:
        data = request.SerializeToString()
        with tape.open("ab", buffering=0) as file:
            file.write(_HEAD.pack(number, len(data)) + data)
        yield from serve(servicer, request, context)

    return tapped


def settings_in(folder: Path) -> Settings:
    return Settings(cloud_data=folder, cloud_listen="127.0.0.1:0")


def main(folder: Path, tape: Path) -> None:
    tape.touch()
    for number, name in enumerate(_METHODS):
        setattr(CloudServicer, name, _tapped(number, tape))
    with closing(CloudService(settings_in(folder))) as cloud:
        print(cloud.address, flush=True)
        sys.stdin.read()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
