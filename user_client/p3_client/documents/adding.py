"""Brings the collection in line with files on disk."""

import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from itertools import compress
from typing import TypeVar

from p3_client.connection.session import Session
from p3_client.documents.inputs import Input, Inputs
from p3_client.documents.report import AddReport
from p3_client.documents.upload import PIECE_BYTES, Upload, pieces_of
from p3_common.identity.credentials import Role
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.owner_pb2_grpc import OwnerStub

T = TypeVar("T")


def add(
    session: Session,
    inputs: Inputs,
    options: wire.ReadOptions,
    report: AddReport,
    on_progress: Callable[[float, float], None],
) -> None:
    total = 0

    def pieces() -> Iterator[wire.FilePiece]:
        nonlocal total
        files = []
        for file in inputs.files.values():
            if refusal := upload.refusal(file.name, file.size or 0):
                report.failures.append((file.name, refusal))
            else:
                files.append(file)
        if session.profile.role == Role.ADMIN:  # A writer may not learn what is stored.
            files = _without_unchanged(session, files, options, report)
        total = sum(file.size or 0 for file in files)
        for file in files:
            yield from _pieces(file, report)

    upload = session.owner.call(lambda link: Upload(link, options))
    upload.send(pieces(), report, lambda done: on_progress(done, total))


def prune(session: Session, inputs: Inputs) -> int:
    def requests() -> Iterator[wire.PruneRequest]:
        for page in _pages([*inputs.files, *inputs.passed_over]):
            yield wire.PruneRequest(keep=page)
        yield wire.PruneRequest(folders=inputs.folders, last=True)

    return session.ask(lambda owner: owner.Prune(requests(), timeout=LONG_CALL)).removed


def _without_unchanged(
    session: Session, files: list[Input], options: wire.ReadOptions, report: AddReport
) -> list[Input]:
    # The owner must see both `a.csv` and a file named `a.csv#1`, to refuse the pair.
    names = {file.name for file in files}
    pairs = ((name, name[:i]) for name in names for i, sign in enumerate(name) if sign == "#")
    needed = {name for pair in pairs if pair[1] in names for name in pair}
    unchanged: set[str] = set()
    for page in _pages([file for file in files if file.name not in needed]):
        request = wire.CompareRequest(options=options, files=list(_digests(page)))
        compared = session.ask(partial(_compare, request))
        report.unchanged += compared.documents
        unchanged.update(compress((file.name for file in request.files), compared.unchanged))
    return [file for file in files if file.name not in unchanged]


def _compare(request: wire.CompareRequest, owner: OwnerStub) -> wire.CompareResponse:
    return owner.Compare(request, timeout=10 * SHORT_CALL)


def _digests(files: Iterable[Input]) -> Iterator[wire.FileDigest]:
    for file in files:
        if file.path and file.size is not None:
            # An unreadable file goes on as changed, and is reported when it is read.
            with suppress(OSError), open(file.path, "rb") as opened:
                digest = hashlib.file_digest(opened, "sha256").digest()
                yield wire.FileDigest(name=file.name, digest=digest)


def _pieces(file: Input, report: AddReport) -> Iterator[wire.FilePiece]:
    try:
        with open(file.path, "rb") if file.path else nullcontext(sys.stdin.buffer) as opened:
            yield from pieces_of(file.name, iter(partial(opened.read, PIECE_BYTES), b""))
    except OSError as error:
        report.failures.append((file.name, f"{error.strerror}."))
        yield wire.FilePiece(name=file.name, abandoned=True)


def _pages(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + 1000] for start in range(0, len(items), 1000))
