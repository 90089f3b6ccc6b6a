"""A watched folder that is looked at only when a test says so."""

import threading
from contextlib import ExitStack

from p3_client.feeds.watch.folder import Folder
from p3_client.feeds.watch.scans import Rules
from p3_common.wire.owner_pb2 import ReadOptions


class Watcher(ExitStack):
    def __init__(self, session, path, **rules):
        super().__init__()
        self._session, self._path = session, str(path)
        self.restart(**rules)

    def restart(self, **rules):
        self.close()
        rules = Rules(**{"settle": 0} | rules)
        self._folder = Folder(self._session, self._path, rules, ReadOptions(), self)

    def look(self):
        return self._folder.update(threading.Event())
