"""Appends each message to the stream of its topic, and only then acknowledges it."""

import hashlib
import logging
import threading
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial

from p3_client.connection.session import Session, valid_text
from p3_client.documents import appending
from p3_client.feeds.mqtt.broker import Broker, valid_topics
from p3_client.feeds.mqtt.subscription import Subscription
from p3_client.feeds.outages import StoppedError, outlasting
from p3_common.identity.credentials import Profile
from p3_common.process import logs
from p3_common.rpc.channels import is_loopback
from p3_common.wire.owner_pb2 import StreamRecord


def bridge(
    session: Session,
    broker: Broker,
    topics: Sequence[str],
    prefix: str,
    client_id: str | None,
    stop: threading.Event,
    version: str | None = None,
    time_field: str | None = None,
) -> None:
    topics = valid_topics(topics)
    lead = valid_text(prefix, "The prefix").rstrip("/") + "/" if prefix else ""
    client_id = client_id or _client_id(session.profile, lead, topics)
    appending.require_role(session, "p3 mqtt")
    if not broker.tls and not is_loopback(broker.address):
        logs.event("messages and any password travel unencrypted: use mqtts://", logging.WARNING)
    source = Subscription(broker, topics, client_id, version)
    with closing(source), suppress(StoppedError):
        while not stop.is_set():
            if not (messages := source.take()):
                continue
            records = [
                StreamRecord(stream=m.topic and lead + m.topic, data=m.payload, key=m.key)
                for m in messages
            ]
            done = outlasting(partial(appending.append, session, records, time_field), stop)
            for place, remark in sorted(done.failures.items()):
                topic = messages[place].topic
                logs.event("message not stored", logging.WARNING, topic=topic, cause=remark.message)
            for (topic, cause), count in Counter(
                (messages[n].topic, why) for n, why in done.notices.items()
            ).items():
                logs.event(
                    "dated by arrival", logging.WARNING, topic=topic, records=count, cause=cause
                )
            source.acknowledge(messages)
            logs.event("stored", logging.DEBUG, records=done.added, repeated=done.repeated)


def _client_id(profile: Profile, lead: str, topics: Sequence[str]) -> str:
    """The same command resumes the same session. Every broker takes 23 letters and digits."""
    facts = "\0".join((profile.identity.authority, profile.user, lead, *topics))
    return "p3" + hashlib.sha256(facts.encode()).hexdigest()[:21]
