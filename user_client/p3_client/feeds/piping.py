"""Appends the lines of a file or a pipe as they arrive."""

import threading
import time
from collections.abc import Callable, Iterator

from p3_client.documents import appending
from p3_client.feeds.inbox import Inbox
from p3_client.feeds.lines import lines
from p3_common.wire.owner_pb2 import StreamRecord

Numbered = tuple[int, StreamRecord]


def batches(
    read: Callable[[int], bytes | None], stream: str, key: str | None
) -> Iterator[list[Numbered]]:
    """The records that have come since the last batch, each with the number of its line."""
    inbox: Inbox[Numbered] = Inbox()
    failures: list[Exception] = []

    def read_some(size: int) -> bytes:
        while (data := read(size)) is None:  # The pipe was left non-blocking, and is empty.
            time.sleep(0.05)
        return data

    def receive() -> None:
        try:
            records = appending.keyed(stream, (line.record for line in lines(read_some)), key)
            for number, record in enumerate(records, 1):
                if record.data.strip():
                    inbox.put(number, (number, record), len(record.data))
                if inbox.closed:
                    return
        except Exception as error:
            failures.append(error)
        finally:
            inbox.close()

    threading.Thread(target=receive, daemon=True).start()
    try:
        ended = False
        while not ended:
            ended = inbox.closed
            if batch := inbox.take():
                yield batch
    finally:
        inbox.close()
    if failures:
        raise failures[0]
