"""The part of the client that runs until it is stopped. It reports to the logger named `p3`."""

import os
import threading
from collections.abc import Sequence

from p3_client.connection.session import Session
from p3_client.documents.upload import read_options

StrPath = str | os.PathLike[str]


class FeedCalls:
    _session: Session

    def watch(
        self,
        *folders: StrPath,
        prune: bool = False,
        prefix: str = "",
        exclude: Sequence[str] = (),
        hidden: bool = False,
        logs: Sequence[str] = (),
        poll: bool = False,
        settle: float = 2.0,
        encoding: str | None = None,
        id_field: str | None = None,
        whole: bool = False,
        split: bool = False,
        date_from: str | None = None,
        time_field: str | None = None,
        keep_both: bool = False,
        stop: threading.Event | None = None,
    ) -> None:
        """Add folders, and then every change to them, as `p3 watch` does, until `stop` is set."""
        from p3_client.feeds.watch.run import watch
        from p3_client.feeds.watch.scans import Rules

        rules = Rules(prefix, _listed(exclude), hidden, _listed(logs), prune, settle)
        paths = [os.fspath(folder) for folder in folders]
        options = read_options(
            encoding, id_field, whole, split, date_from, keep_both=keep_both, time_field=time_field
        )
        watch(self._session, paths, rules, options, poll, stop or threading.Event())

    def mqtt(
        self,
        broker: str,
        topics: Sequence[str],
        *,
        prefix: str = "",
        client_id: str | None = None,
        username: str | None = None,
        password: str | None = None,
        ca_file: StrPath | None = None,
        cert_file: StrPath | None = None,
        key_file: StrPath | None = None,
        mqtt_version: str | None = None,
        time_field: str | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        """Append each message to its topic's stream, as `p3 mqtt` does, until `stop` is set."""
        from p3_client.feeds.mqtt.bridge import bridge
        from p3_client.feeds.mqtt.broker import Broker

        source = Broker.at(broker, username, password, ca_file, cert_file, key_file)
        stop = stop or threading.Event()
        bridge(
            self._session,
            source,
            _listed(topics),
            prefix,
            client_id,
            stop,
            mqtt_version,
            time_field,
        )


def _listed(patterns: Sequence[str]) -> list[str]:
    return [patterns] if isinstance(patterns, str) else list(patterns)
