"""The bridge, the owner, the cloud and the broker are killed in turn while messages flow.

MESSAGES in the environment sets how many there are.
"""

import os
import signal
from collections import Counter

import pytest

from tests.client.feeds.support import needs_mosquitto, stored
from tests.stack import found, wait_for

pytestmark = [pytest.mark.feeds, needs_mosquitto]

MESSAGES = int(os.environ.get("MESSAGES", 5000))
BEDS = 10


@pytest.mark.timeout(200 + MESSAGES // 50)
def test_every_message_that_the_broker_kept_is_searchable(stack, broker, start):
    profile = stack.home / "bridge.profile"
    stack.p3("user", "add", "bridge", "--role", "device", "--folder", "ward", "-o", profile)
    arguments = profile, "mqtt", "--broker", broker.start().url, "--topic", "ward/#"
    bridges = [start(*arguments, "--log-level", "debug")]
    wait_for(lambda: "subscribed" in bridges[0].events())
    sent = []

    def publish(share):
        """Each of these has been acknowledged by the broker when this returns."""
        for bed in range(BEDS):
            texts = [f"reading n{len(sent) + n}" for n in range(int(share * MESSAGES / BEDS))]
            broker.publish(f"ward/{bed}", *texts)
            sent.extend(texts)

    def kill_bridge():
        bridges[-1].end(signal.SIGKILL)
        yield
        bridges.append(start(*arguments, "--log-level", "debug"))

    def kill_service(name):
        stack.kill(name)
        yield
        stack.up()

    def kill_broker():
        # Mosquitto keeps only what it has saved.
        (saved := broker.folder / "mosquitto.db").unlink(missing_ok=True)
        broker.process.send_signal(signal.SIGUSR1)
        wait_for(saved.exists)
        broker.stop(signal.SIGKILL)
        broker.start()
        yield

    def await_all():
        """A topic's messages are stored in order, and this topic's were the last."""
        with stack.client() as client:
            wait_for(lambda: f"{sent[-1]}\n" in (stored(client, f"ward/{BEDS - 1}") or ""), 150)

    for outage in (kill_bridge(), kill_service("owner"), kill_service("cloud"), kill_broker()):
        commits = bridges[-1].events().count("stored")
        publish(0.05)
        wait_for(lambda: bridges[-1].events().count("stored") > commits, 100)  # noqa: B023
        publish(0.15)
        for _ in outage:
            publish(0.05)
        await_all()

    with stack.client() as client:
        assert bridges[-1].end(signal.SIGTERM) == 0
        streams = [stored(client, f"ward/{bed}").splitlines() for bed in range(BEDS)]
        copies = Counter(text for stream in streams for text in stream)
        assert len(sent) == MESSAGES
        assert copies.keys() == set(sent)
        assert found(client, "reading") == sorted(client.names())
        for text in sent[:: MESSAGES // 100]:
            assert len(found(client, text)) == copies[text]
    for stream in streams:
        numbers = [int(text.removeprefix("reading n")) for text in dict.fromkeys(stream)]
        assert numbers == sorted(numbers)
    print(f"{MESSAGES} messages, {copies.total() - MESSAGES} stored twice")
    # Only the bridge's death and the broker's can repeat anything.
    assert {copies[text] for text in sent[MESSAGES // 4 : 3 * MESSAGES // 4]} == {1}
    assert max(copies.values()) <= 2
