"""Makes something happen at a chosen moment of the owner's work with the cloud."""

import threading
from contextlib import contextmanager, suppress

from p3_client import P3Error
from p3_owner.storage.cloud import Cloud


def before_cloud_reads(monkeypatch, action):
    def preceded(read):
        def call(*arguments, **options):
            action()
            return read(*arguments, **options)

        return call

    for name in [name for name in vars(Cloud) if name.startswith("read")]:
        monkeypatch.setattr(Cloud, name, preceded(getattr(Cloud, name)))


@contextmanager
def compaction_on_cue(site):
    """Gives a function whose first call compacts. It goes on without, if it is in the way."""

    def compact():
        with suppress(P3Error):
            site.upkeep("Compact")

    thread, once = threading.Thread(target=compact), threading.Lock()

    def cue():
        if once.acquire(blocking=False):
            thread.start()
            thread.join(3)

    try:
        yield cue
    finally:
        assert once.locked(), "the moment never came"
        thread.join()
