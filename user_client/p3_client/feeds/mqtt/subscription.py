"""A lasting session at a broker, whose messages stay there until they are acknowledged."""

import logging
import os
import ssl
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from p3_client.documents.appending import MAX_RECORD_BYTES
from p3_client.feeds.inbox import Inbox
from p3_client.feeds.mqtt.broker import Broker
from p3_client.feeds.mqtt.losses import NEVER_EXPIRES, SessionNote, Silence
from p3_common.errors import AccessError, InputError, P3Error
from p3_common.process import logs

_VERSIONS = {"5": MQTTProtocolVersion.MQTTv5, "3.1.1": MQTTProtocolVersion.MQTTv311}
_IN_FLIGHT = 2000
_USUAL_IN_FLIGHT_BEFORE_5 = 20
_KEEPALIVE_SECONDS = 30
_ROUND_SECONDS = 2
_WRONG_VERSION = "Unsupported protocol version"
_NOT_ALLOWED = ("Bad user name or password", "Not authorized", "Client identifier not valid")


@dataclass(frozen=True, repr=False)
class Message:
    topic: str
    payload: bytes
    key: bytes
    """The same for two deliveries that are known to be of one message."""
    packet: int
    qos: int
    connection: int
    """A packet's number holds only on the connection that brought it."""


class Subscription:
    """The `_on` methods run on paho's thread, which also reconnects."""

    def __init__(
        self, broker: Broker, topics: Sequence[str], client_id: str, version: str | None = None
    ) -> None:
        if version is not None and version not in _VERSIONS:
            raise InputError('The version of MQTT must be "5" or "3.1.1".')
        self._broker, self._topics, self._client_id = broker, topics, client_id
        self._inbox: Inbox[Message] = Inbox()
        self._lock = threading.Lock()
        self._unacknowledged: dict[int, Message] = {}
        self._connection = 0
        self._connected = self._subscribed = False
        self._is_forced = version is not None
        self._may_switch = version is None
        """At a hang-up, until the broker has answered in some version."""
        self._next_version: MQTTProtocolVersion | None = None
        self._note, self._silence = SessionNote(broker.address, client_id), Silence(topics)
        self._trouble = ""
        self._error: P3Error | None = None
        self._thread: threading.Thread | None = None
        self._client = self._start(_VERSIONS[version or "5"])

    def take(self) -> list[Message]:
        if self._error:
            raise self._error
        if version := self._next_version:
            self._disconnect()
            self._next_version = None
            if version is MQTTProtocolVersion.MQTTv5:  # Both have just failed.
                time.sleep(_ROUND_SECONDS)
            self._client = self._start(version)
        if self._thread and not self._thread.is_alive():  # A malformed packet ends it.
            raise P3Error(f"What answers at {self._broker.address} is not MQTT. Check the port.")
        messages = self._inbox.take()
        self._silence.note({message.topic for message in messages})
        return messages

    def acknowledge(self, messages: Sequence[Message]) -> None:
        with self._lock:
            for message in messages:
                if message.qos and message.connection == self._connection:
                    self._unacknowledged.pop(message.packet, None)
                    self._client.ack(message.packet, message.qos)

    def close(self) -> None:
        self._inbox.close()
        self._disconnect()

    def _disconnect(self) -> None:
        self._client.on_disconnect = None
        self._client.disconnect()  # It leaves after the acknowledgements that are queued.
        with suppress(AttributeError):  # paho 2.1 trips if its thread ends just then.
            self._client.loop_stop()

    def _start(self, version: MQTTProtocolVersion) -> paho.Client:
        broker, is_5 = self._broker, version is MQTTProtocolVersion.MQTTv5
        self._inbox.enough = _IN_FLIGHT // 2 if is_5 else _USUAL_IN_FLIGHT_BEFORE_5
        clean = None if is_5 else False
        client = paho.Client(
            CallbackAPIVersion.VERSION2, self._client_id, clean, protocol=version, manual_ack=True
        )
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.on_disconnect, client.on_pre_connect = self._on_disconnect, self._on_pre_connect
        self._thread = None
        client.reconnect_delay_set(1, 4)
        place = broker.host, broker.port, _KEEPALIVE_SECONDS
        if is_5:
            wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            wishes.SessionExpiryInterval, wishes.ReceiveMaximum = NEVER_EXPIRES, _IN_FLIGHT
            client.connect_async(*place, clean_start=False, properties=wishes)
        else:
            client.connect_async(*place)
        client.loop_start()
        return client

    def _on_pre_connect(self, *_: object) -> None:
        self._thread = threading.current_thread()

    def _on_connect(
        self,
        client: paho.Client,
        _: object,
        flags: paho.ConnectFlags,
        why: ReasonCode,
        granted: Properties | None,
    ) -> None:
        is_5 = client.protocol is MQTTProtocolVersion.MQTTv5
        if why == _WRONG_VERSION and is_5 and not self._is_forced:
            self._next_version = MQTTProtocolVersion.MQTTv311
        elif why == _WRONG_VERSION:
            self._may_switch = False
            self._report("It refused this version of MQTT. Check --mqtt-version.")
        elif why.is_failure:
            self._may_switch = False
            advice = "Check the user, the password and the broker's log."
            self._report(f"It refused: {why}. {advice}", lasting=str(why) in _NOT_ALLOWED)
        else:
            self._connected, self._trouble, self._may_switch = True, "", False
            resumed = flags.session_present
            version = "5" if is_5 else "3.1.1"
            logs.event("connected", client_id=self._client_id, mqtt=version, resumed=resumed)
            if not resumed:
                with self._lock:
                    self._unacknowledged.clear()
            seconds = getattr(granted, "SessionExpiryInterval", NEVER_EXPIRES)
            self._note.connected(resumed=resumed, seconds=seconds)
            if not (resumed and self._subscribed):
                once = SubscribeOptions(1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)
                if is_5:
                    client.subscribe([(topic, once) for topic in self._topics])
                else:
                    client.subscribe([(topic, 1) for topic in self._topics])
                self._subscribed = False

    def _on_subscribe(
        self, _: object, __: object, ___: int, answers: list[ReasonCode], ____: object
    ) -> None:
        for topic, answer in zip(self._topics, answers, strict=False):
            if answer.is_failure:
                self._error = AccessError(
                    f"The broker refused the topic {topic}: {answer}. Check its access rules."
                )
                return
            if answer.value == 0:
                logs.event("the broker grants only QoS 0", logging.WARNING, topic=topic)
        self._subscribed = True
        self._note.subscribed()
        self._silence.begin()
        logs.event("subscribed", topics=list(self._topics))

    def _on_message(self, _: object, __: object, delivery: paho.MQTTMessage) -> None:
        try:
            topic = delivery.topic
        except UnicodeDecodeError:
            topic = ""  # The owner reports it, as it does any name that it cannot take.
        payload = bytes(delivery.payload[: MAX_RECORD_BYTES + 1])
        # The owner compares topic and payload too, so one key serves all retained messages.
        key = b"retained" if delivery.retain else os.urandom(16)
        with self._lock:
            earlier = self._unacknowledged.get(delivery.mid) if delivery.dup else None
            if earlier and (earlier.topic, earlier.payload) == (topic, payload):
                key = earlier.key
            message = Message(topic, payload, key, delivery.mid, delivery.qos, self._connection)
            if message.qos:
                self._unacknowledged[message.packet] = message
        self._inbox.put((key, message.packet, topic), message, len(payload))

    def _on_connect_fail(self, *_: object) -> None:
        error = sys.exception()  # paho calls this while it handles the error.
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = f"Its certificate is not trusted: {error.verify_message}"
            self._report(f"{cause.rstrip('.')}. Check the host's name and --ca-file.", lasting=True)
        else:
            self._report(f"{getattr(error, 'strerror', None) or error}. Check its address.")

    def _on_disconnect(
        self, client: paho.Client, _: object, __: object, why: ReasonCode, *___: object
    ) -> None:
        with self._lock:
            self._connection += 1
        if self._connected:
            self._report(f"The connection ended: {why}. Another bridge may have this client id.")
        elif self._may_switch and client.protocol is MQTTProtocolVersion.MQTTv5:
            self._next_version = MQTTProtocolVersion.MQTTv311  # Some say nothing to version 5.
        else:
            if self._may_switch:
                self._next_version = MQTTProtocolVersion.MQTTv5
            if not self._trouble:
                wants = "mqtts://, a client certificate or another --mqtt-version"
                self._report(f"It hung up. Check whether it wants {wants}.")
        self._connected = False

    def _report(self, cause: str, *, lasting: bool = False) -> None:
        """What has worked before may work again, so only a failure at the start is final."""
        cause = f"Cannot use the broker at {self._broker.address}. {cause}"
        if lasting and not self._subscribed:
            self._error = AccessError(cause)
        elif cause != self._trouble:
            logs.event("no broker, and will keep trying", logging.WARNING, cause=cause)
        self._trouble = cause
