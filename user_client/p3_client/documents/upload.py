"""Streams files to the owner."""

import hashlib
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from queue import Empty, Full, Queue

from p3_client.connection.session import valid_text
from p3_client.documents.inputs import ALONE
from p3_client.documents.report import AddReport
from p3_common.errors import InputError, P3Error, too_large
from p3_common.rpc.peer import LONG_CALL, Link
from p3_common.wire import owner_pb2 as wire
from p3_common.wire.owner_pb2_grpc import OwnerStub

PIECE_BYTES = 256 << 10
_QUEUED_PIECES = 32


OnReply = Callable[[wire.AddResponse], None]


def pieces_of(
    name: str, chunks: Iterable[bytes], modified: int | None = None, origin: int = ALONE
) -> Iterator[wire.FilePiece]:
    digest = hashlib.sha256()
    size = 0
    held = b""
    for chunk in chunks:
        if held:
            yield wire.FilePiece(name=name, data=held)
        digest.update(chunk)
        size += len(chunk)
        held = chunk
    yield wire.FilePiece(
        name=name, data=held, digest=digest.digest(), size=size, modified=modified, origin=origin
    )


def pieces_of_bytes(
    name: str, content: bytes, modified: int | None = None
) -> Iterator[wire.FilePiece]:
    if not isinstance(content, bytes | bytearray | memoryview):
        raise InputError(
            f"A document must be bytes, not {type(content).__name__}. Encode it first."
        )
    data = bytes(content)
    chunks = (data[start : start + PIECE_BYTES] for start in range(0, len(data), PIECE_BYTES))
    return pieces_of(valid_text(name, "A name"), chunks, modified)


class Upload:
    """An Add call that the owner has admitted. No input is consumed before that."""

    def __init__(self, link: Link[OwnerStub], options: wire.ReadOptions) -> None:
        self._link = link
        self._outgoing: Queue[wire.FilePiece | None] = Queue(_QUEUED_PIECES)
        self._ended = threading.Event()
        self._error: Exception | None = P3Error("The owner ended the add early. Run it again.")
        self._call = link.stub.Add(self._requests(options), timeout=LONG_CALL)
        try:
            self._admission = next(self._call, wire.AddResponse())
        except BaseException:
            self._end()
            raise

    def refusal(self, name: str, size: int) -> str | None:
        """Why the owner would refuse such a file, which then need not travel."""
        admission = self._admission
        has_records = name.lower().endswith(tuple(admission.unlimited_suffixes))
        limit = admission.max_record_file_bytes if has_records else admission.max_file_bytes
        return str(too_large(limit)) if 0 < limit < size else None

    def send(
        self,
        pieces: Iterable[wire.FilePiece],
        report: AddReport,
        on_reply: OnReply = lambda reply: None,
    ) -> None:
        """Returns once all is on the cloud's disk. `pieces` is consumed on the calling thread."""
        report.trash_days = self._admission.trash_days
        listener = threading.Thread(target=self._listen, args=(report, on_reply), daemon=True)
        listener.start()
        try:
            if all(map(self._enqueue, pieces)):
                self._enqueue(None)
            listener.join()
        finally:
            self._end()
        if self._error:
            raise self._error

    def _enqueue(self, piece: wire.FilePiece | None) -> bool:
        while not self._ended.is_set():
            with suppress(Full):
                self._outgoing.put(piece, timeout=0.2)
                return True
        return False

    def _requests(self, options: wire.ReadOptions) -> Iterator[wire.AddRequest]:
        request = wire.AddRequest(options=options)
        while not request.last:
            yield request
            request = wire.AddRequest()
            while not (request.pieces or request.last):
                if self._ended.is_set():
                    return
                self._fill(request)
        yield request

    def _fill(self, request: wire.AddRequest) -> None:
        """Wait briefly for one piece, and take along those that are ready."""
        with suppress(Empty):
            for taken in range(_QUEUED_PIECES):
                piece = self._outgoing.get(block=not taken, timeout=0.2)
                if piece is None:
                    request.last = True
                    return
                request.pieces.append(piece)

    def _listen(self, report: AddReport, on_reply: OnReply) -> None:
        try:
            with self._link.explaining():
                for reply in self._call:
                    report.notices += [(item.name, item.message) for item in reply.notices]
                    report.failures += [(item.name, item.message) for item in reply.failures]
                    report.refused += sum(item.refused for item in reply.failures)
                    report.replaced_files += reply.replaced
                    on_reply(reply)
                    if reply.HasField("finished"):
                        totals = reply.finished
                        report.added += totals.added
                        report.unchanged += totals.unchanged
                        report.replaced += totals.replaced
                        report.removed += totals.removed
                        report.skipped += totals.skipped
                        self._error = None
        except Exception as error:
            self._error = error
        finally:
            self._ended.set()

    def _end(self) -> None:
        self._ended.set()
        self._call.cancel()


def read_options(
    encoding: str | None,
    id_field: str | None,
    whole: bool,
    split: bool = False,
    date_from: str | None = None,
    *,
    again: bool = False,
    keep_both: bool = False,
    time_field: str | None = None,
) -> wire.ReadOptions:
    if date_from not in (None, "file", "content"):
        raise InputError("--date-from takes `content` or `file`.")
    if whole and split:
        raise InputError("Choose one of --whole and --split.")
    return wire.ReadOptions(
        encoding=valid_text(encoding or "", "The encoding"),
        id_field=valid_text(id_field or "", "The id field"),
        whole=bool(whole),
        split=bool(split),
        date_from_content=date_from == "content",
        time_field=valid_text(time_field or "", "The time field"),
        again=bool(again),
        keep_both=bool(keep_both),
    )
