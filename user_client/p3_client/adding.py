"""Brings the collection in line with files on disk."""

import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from typing import TypeVar

from p3_client.inputs import Input, Inputs
from p3_client.report import AddReport
from p3_client.session import Session
from p3_client.upload import PIECE_BYTES, Upload, pieces_of
from p3_common.credentials import Role
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL
from p3_common.wire import owner_pb2 as wire

T = TypeVar("T")


def add(
    session: Session,
    inputs: Inputs,
    options: wire.ReadOptions,
    report: AddReport,
    on_progress: Callable[[float, float], None],
) -> None:
    files = list(inputs.files.values())
    if session.profile.role == Role.ADMIN:  # A writer may not learn what is stored.
        files = [f for page in _pages(files) for f in _changed(session, page, options, report)]
    total = sum(file.size or 0 for file in files)
    pieces = (piece for file in files for piece in _pieces(file, report))
    upload = session.owner.call(lambda link: Upload(link, options))
    upload.send(pieces, report, lambda done: on_progress(done, total))


def prune(session: Session, inputs: Inputs) -> int:
    def requests() -> Iterator[wire.PruneRequest]:
        for page in _pages([*inputs.files, *inputs.passed_over]):
            yield wire.PruneRequest(keep=page)
        yield wire.PruneRequest(folders=inputs.folders, last=True)

    return session.ask(lambda owner: owner.Prune(requests(), timeout=LONG_CALL)).removed


def _changed(
    session: Session, files: Sequence[Input], options: wire.ReadOptions, report: AddReport
) -> Iterable[Input]:
    request = wire.CompareRequest(options=options)
    for file in files:
        if file.path and file.size is not None:
            # An unreadable file goes on as changed, and is reported when it is read.
            with suppress(OSError), open(file.path, "rb") as opened:
                digest = hashlib.file_digest(opened, "sha256").digest()
                request.files.add(name=file.name, digest=digest)
    compared = session.ask(lambda owner: owner.Compare(request, timeout=10 * SHORT_CALL))
    report.unchanged += compared.documents
    same = {
        file.name for file, stored in zip(request.files, compared.unchanged, strict=True) if stored
    }
    return (file for file in files if file.name not in same)


def _pieces(file: Input, report: AddReport) -> Iterator[wire.FilePiece]:
    try:
        with open(file.path, "rb") if file.path else nullcontext(sys.stdin.buffer) as opened:
            yield from pieces_of(file.name, iter(partial(opened.read, PIECE_BYTES), b""))
    except OSError as error:
        report.failures.append((file.name, f"{error.strerror}."))
        yield wire.FilePiece(name=file.name, abandoned=True)


def _pages(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + 1000] for start in range(0, len(items), 1000))
