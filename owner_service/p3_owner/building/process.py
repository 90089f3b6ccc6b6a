"""The process that builds large segments, each on a thread. It ends when its owner's pipe closes.

In the owner's own process a build would hold the GIL, which every call retakes dozens of times.
"""

import math
import os
import sys
import threading
import time
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle

from p3_common.errors import CancelledError, P3Error
from p3_common.process import lifecycle, logs
from p3_common.system.machine import give_way, return_free_memory
from p3_owner.collection.segments.storing import index_here
from p3_owner.storage.cloud import Cloud

_REPORT_SECONDS = 0.1


def _serve(owner: Connection) -> None:
    with owner, suppress(EOFError, OSError):  # The owner has gone, perhaps within a message.
        owner.send(_outcome(owner))
    return_free_memory()


def _outcome(owner: Connection) -> object:
    addresses, identity, job = owner.recv()
    reported = -math.inf

    def report(fraction: float) -> None:
        nonlocal reported
        if (now := time.monotonic()) > reported + _REPORT_SECONDS:
            reported = now
            try:
                owner.send(fraction)
            except OSError:  # An upload that has failed may go on after the pipe is closed.
                raise CancelledError("The owner gave up the build.") from None

    try:
        with closing(Cloud(addresses, lambda: identity)) as cloud:
            return job.run(cloud, index_here, report)
    except Exception as error:
        if not isinstance(error, P3Error):
            logs.failure("building a segment failed", error)
        return logs.safe(error)


def main(descriptor: int, niceness: int) -> None:
    logs.configure("warning")
    give_way(niceness)
    lifecycle.tune_memory()
    owner = Connection(descriptor)
    try:
        while True:
            threading.Thread(target=_serve, args=[Connection(recv_handle(owner))]).start()
    except (EOFError, ConnectionError):
        os._exit(0)  # No segment counts before its commit, so any build is safe to drop.


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
