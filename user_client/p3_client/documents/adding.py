"""Brings the collection in line with files on disk."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from itertools import compress
from typing import TypeVar

from p3_client.connection.session import Session
from p3_client.documents.inputs import Input, Inputs
from p3_client.documents.report import AddReport, Plan
from p3_client.documents.upload import PIECE_BYTES, Upload, pieces_of
from p3_common.errors import DEPARTED, AccessError
from p3_common.rpc.peer import LONG_CALL, SHORT_CALL
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.owner_pb2_grpc import OwnerStub

T = TypeVar("T")


def add(
    session: Session,
    inputs: Inputs,
    options: wire.ReadOptions,
    report: AddReport,
    on_progress: Callable[[wire.AddResponse, int], None] = lambda reply, total_bytes: None,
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
        if session.profile.may_compare:  # A writer may not learn what is stored.
            with suppress(AccessError):  # Its roles may have been edited since it was written.
                plan, documents = _compared(session, files, options)
                report.unchanged += documents
                report.skipped += len(plan.skip)
                report.notices += [(name, DEPARTED) for name in plan.skip]
                needless = {*plan.unchanged, *plan.skip}
                files = [file for file in files if file.name not in needless]
        total = sum(file.size or 0 for file in files)
        for file in files:
            yield from _pieces(file, report)

    upload = session.owner.call(lambda link: Upload(link, options))
    upload.send(pieces(), report, lambda reply: on_progress(reply, total))


def prune(session: Session, inputs: Inputs, report: AddReport) -> None:
    done = session.ask(lambda owner: owner.Prune(_kept(inputs), timeout=LONG_CALL))
    report.removed += done.removed
    report.pruned += done.file_count or done.removed
    report.pruned_files += done.files
    report.spared += done.spared_count
    report.spared_files += done.spared


def plan(session: Session, inputs: Inputs, options: wire.ReadOptions, *, prune: bool) -> Plan:
    found, _ = _compared(session, list(inputs.files.values()), options, all_of_them=True)
    for page in _plan_prune(session, inputs) if prune else ():
        found.remove += page.names
        found.spare += page.spared
    return found


def mostly_vanished(session: Session, inputs: Inputs) -> list[tuple[str, int, int]]:
    """Each folder of which a prune would take most, with the files that it would take and has."""
    counts = next(_plan_prune(session, inputs))
    return [
        (folder, gone, counts.stored_files[folder])
        for folder, gone in sorted(counts.vanished_files.items())
        if 2 * gone > counts.stored_files[folder]
    ]


def _plan_prune(session: Session, inputs: Inputs) -> Iterator[wire.PlanResponse]:
    return session.stream(lambda owner: owner.PlanPrune(_kept(inputs), timeout=LONG_CALL))


def _kept(inputs: Inputs) -> Iterator[wire.PruneRequest]:
    for page in _pages([*inputs.files, *inputs.passed_over]):
        yield wire.PruneRequest(keep=page)
    yield wire.PruneRequest(folders=inputs.folders, last=True)


def _compared(
    session: Session, files: list[Input], options: wire.ReadOptions, *, all_of_them: bool = False
) -> tuple[Plan, int]:
    """Also gives the number of documents that the unchanged files make up."""
    # The owner must see both `a.csv` and a file named `a.csv#1`, to refuse the pair.
    names = {file.name for file in files}
    pairs = ((name, name[:i]) for name in names for i, sign in enumerate(name) if sign == "#")
    needed = {name for pair in pairs if pair[1] in names and not all_of_them for name in pair}
    found, documents = Plan(), 0
    for page in _pages([file for file in files if file.name not in needed]):
        request = wire.CompareRequest(options=options, files=list(map(_digest, page)))
        compared = session.ask(partial(_compare, request))
        documents += compared.documents
        departed = set(compress(page, compared.departed))
        for file, unchanged, stored in zip(page, compared.unchanged, compared.stored, strict=True):
            fate = found.unchanged if unchanged else found.replace if stored else found.add
            (found.skip if file in departed else fate).append(file.name)
    return found, documents


def _compare(request: wire.CompareRequest, owner: OwnerStub) -> wire.CompareResponse:
    return owner.Compare(request, timeout=10 * SHORT_CALL)


def _digest(file: Input) -> wire.FileDigest:
    digest = b""
    if file.path and file.size is not None:
        # An unreadable file goes on as changed, and is reported when it is read.
        with suppress(OSError), open(file.path, "rb") as opened:
            digest = hashlib.file_digest(opened, "sha256").digest()
    return wire.FileDigest(name=file.name, digest=digest)


def _pieces(file: Input, report: AddReport) -> Iterator[wire.FilePiece]:
    try:
        with open(file.path, "rb") if file.path else nullcontext(sys.stdin.buffer) as opened:
            dated = file.size is not None
            modified = os.fstat(opened.fileno()).st_mtime_ns // 1000 if dated else None
            chunks = iter(partial(opened.read, PIECE_BYTES), b"")
            yield from pieces_of(file.name, chunks, modified, file.origin)
    except OSError as error:
        report.failures.append((file.name, f"{error.strerror}."))
        yield wire.FilePiece(name=file.name, abandoned=True)


def _pages(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + 1000] for start in range(0, len(items), 1000))
