"""`p3 mqtt`, against Mosquitto."""

import signal
import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from types import SimpleNamespace

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from paho.mqtt.enums import MQTTProtocolVersion

from p3_client import AccessError, InputError
from p3_client.feeds.mqtt.subscription import Subscription
from tests.client.feeds.support import needs_mosquitto, running, stored
from tests.relay import Relay
from tests.stack import wait_for


@needs_mosquitto
@pytest.mark.parametrize("version", [MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311])
def test_bad_messages_block_nothing_and_a_retained_one_is_stored_once(
    make_site, broker, told, monkeypatch, version
):
    start = Subscription._start
    monkeypatch.setattr(Subscription, "_start", lambda self, _: start(self, version))
    site = make_site(max_record_bytes=1000)
    client, device = site.client(), site.client(site.add_user("d", ["device"], "in/ward"))
    broker.start().publish("ward/state", "switched on", retain=True)
    with running(device.mqtt, broker.url, "#", prefix="in"):
        wait_for(lambda: told("subscribed"))
        broker.publish("ward/1", "same", b"\xff\0", "x" * 1001, "x" * (9 << 20), "same")
        broker.publish("kitchen/1", "outside the folder")
        wait_for(lambda: len(told("not stored")) == 4)
    broker.publish("ward/1", "while it was stopped")
    with running(device.mqtt, broker.url, "#", prefix="in"):
        wait_for(lambda: len(told("subscribed")) == 2)
        broker.publish("ward/1", "last")
        wait_for(lambda: "last" in stored(client, "in/ward/1"))
    assert stored(client, "in/ward/1") == "same\nsame\nwhile it was stopped\nlast\n"
    assert stored(client, "in/ward/state") == "switched on\n"
    assert len(told("not stored")) == 4


@pytest.mark.feeds
@needs_mosquitto
def test_nothing_is_acknowledged_before_its_commit(site, client, broker, start):
    arguments = site.profile, "mqtt", "--broker", broker.start().url, "--topic", "a", "b"
    first = start(*arguments)
    wait_for(lambda: "subscribed" in first.events())
    site.stop("cloud")
    broker.publish("b", "one", "two")
    wait_for(lambda: "cannot store, and will keep trying" in first.events())
    assert first.end(signal.SIGTERM) == 0
    assert first.events()[-1] == "stopped"
    site.start()
    with running(client.mqtt, broker.url, ["b", "a"]):
        wait_for(lambda: stored(client, "b") == "one\ntwo\n")


@pytest.mark.feeds
@needs_mosquitto
def test_a_message_that_is_delivered_again_is_stored_once(site, client, broker, told):
    relay = Relay(f"127.0.0.1:{broker.start().port}")
    with running(client.mqtt, f"mqtt://{relay.address}", "t"):
        wait_for(lambda: told("subscribed"))
        site.stop("cloud")
        broker.publish("t", "same", "same")
        wait_for(lambda: told("cannot store"))
        relay.reset()
        wait_for(lambda: len(told("connected")) == 2)
        site.start()
        broker.publish("t", "last")
        wait_for(lambda: told("storing again") and "last" in stored(client, "t"))
    relay.close()
    assert stored(client, "t") == "same\nsame\nlast\n"


def test_a_broker_without_version_5_is_asked_for_a_lasting_session_in_3(client):
    with socket.create_server(("127.0.0.1", 0)) as old:
        old.settimeout(30)
        with running(client.mqtt, f"mqtt://127.0.0.1:{old.getsockname()[1]}", "t"):
            hellos = []
            for _ in range(2):
                with old.accept()[0] as connection:
                    hellos.append(connection.recv(1000).partition(b"MQTT")[2][:2])
                    connection.sendall(b"\x20\x02\x00\x01")  # CONNACK: not that version.
    assert hellos == [b"\x05\x00", b"\x04\x00"]


@pytest.mark.parametrize(("forced", "tried"), [(None, [5, 4, 5]), ("3.1.1", [4])])
def test_a_broker_that_hangs_up_is_tried_in_each_version(client, told, monkeypatch, forced, tried):
    monkeypatch.setattr("p3_client.feeds.mqtt.subscription._ROUND_SECONDS", 0, raising=False)
    options, versions = {"mqtt_version": forced} if forced else {}, []
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(30)
        with running(client.mqtt, f"mqtt://127.0.0.1:{mute.getsockname()[1]}", "t", **options):
            for _ in tried:
                with mute.accept()[0] as connection:
                    versions.append(connection.recv(1000).partition(b"MQTT")[2][0])
            assert versions == tried
            wait_for(lambda: told("no broker"))
    assert "--mqtt-version" in told("no broker")[0]["cause"]


def test_a_broker_that_limits_the_session_is_reported(client, told):
    an_hour = b"\x20\x08\x00\x00\x05\x11" + (3600).to_bytes(4)  # CONNACK, with the expiry.
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        url = f"mqtt://127.0.0.1:{server.getsockname()[1]}"
        with running(client.mqtt, url, "t"), server.accept()[0] as connection:
            connection.recv(1000)
            connection.sendall(an_hour)
            assert connection.recv(1000).startswith(b"\x82")  # SUBSCRIBE.
    assert [fields["seconds"] for fields in told("ends the session")] == [3600]


@needs_mosquitto
def test_a_session_that_is_lost_while_the_bridge_is_stopped_is_reported(client, broker, told):
    broker.start()
    for run, losses in enumerate([0, 0, 1], 1):
        if losses:
            broker.stop()
            (broker.folder / "mosquitto.db").unlink()
            broker.start()
        with running(client.mqtt, broker.url, "t"):
            wait_for(lambda run=run: len(told("subscribed")) == run)
        assert len(told("has lost the session")) == losses


@needs_mosquitto
def test_a_topic_that_is_silently_forbidden_is_reported(client, broker, told, monkeypatch):
    (rules := broker.folder / "rules").write_text("topic readwrite open/#\ntopic write shut/#\n")
    broker.settings.append(f"acl_file {rules}")
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr("p3_client.feeds.mqtt.losses.time", clock)
    with running(client.mqtt, broker.start().url, ["open/#", "shut/#"]):
        wait_for(lambda: told("subscribed"))
        broker.publish("shut/1", "withheld")
        broker.publish("open/1", "delivered")
        wait_for(lambda: stored(client, "open/1"))
        clock.monotonic = lambda: 3600
        wait_for(lambda: told("no message has come"))
    assert [fields["topics"] for fields in told("no message has come")] == [["shut/#"]]


def self_signed(path):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string(f"CN={path.stem}")
    days = now - timedelta(1), now + timedelta(1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *days)
    address = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    certificate = builder.add_extension(address, False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    path.write_bytes(certificate.public_bytes(pem) + secret)
    return str(path)


@pytest.mark.feeds
@needs_mosquitto
def test_tls_with_a_client_certificate_and_a_password(site, client, broker, start, tmp_path):
    server, own = self_signed(tmp_path / "server.pem"), self_signed(tmp_path / "bridge.pem")
    users = tmp_path / "users"
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "nurse", "s3cret"], check=True)
    broker.settings = [f"certfile {server}", f"keyfile {server}", f"cafile {own}"]
    broker.settings += ["require_certificate true", f"password_file {users}"]
    url = broker.start().url.replace("mqtt:", "mqtts:")
    with pytest.raises(AccessError, match="not trusted"):
        client.mqtt(url, "t", cert_file=own)
    with pytest.raises(AccessError, match="not trusted"):
        client.mqtt(url.replace("127.0.0.1", "localhost"), "t", ca_file=server, cert_file=own)
    with pytest.raises(AccessError, match="Not authorized"):
        client.mqtt(url, "t", ca_file=server, cert_file=own, username="nurse", password="wrong")

    (tmp_path / "password").write_text("s3cret\n")
    flags = ["--ca-file", server, "--cert-file", own, "--username", "nurse"]
    flags += ["--password-file", tmp_path / "password", "--log-level", "debug"]
    command = start(site.profile, "mqtt", "--broker", url, "--topic", "t", *flags)
    wait_for(lambda: "subscribed" in command.events())
    tls = {"ca_certs": server, "certfile": own}
    broker.publish("t", "private", tls=tls, auth={"username": "nurse", "password": "s3cret"})
    wait_for(lambda: "stored" in command.events())
    assert stored(client, "t") == "private\n"
    assert "s3cret" not in command.err and "private" not in command.err


def test_wrong_settings_are_refused_before_any_connection(site, client, broker):
    url, secure = broker.url, broker.url.replace("mqtt:", "mqtts:")
    for address, topics, options, advice in (
        (url.removeprefix("mqtt://"), "t", {}, "Write the broker as"),
        (f"{url}0000", "t", {}, "Write the broker as"),
        (url.replace("//", "//me:s3cret@"), "t", {}, "Use --password-file"),
        (url, "t", {"password": "s3cret"}, "Give --username"),
        (url, "t", {"ca_file": __file__}, "are for TLS"),
        (secure, "t", {"ca_file": __file__}, "Cannot read"),
        (secure, "t", {"cert_file": __file__}, "Cannot read"),
        (url, "a/#/b", {}, "not a topic"),
        (url, "a+", {}, "not a topic"),
        (url, [], {}, "Name a topic"),
    ):
        with pytest.raises(InputError, match=advice) as raised:
            client.mqtt(address, topics, **options)
        assert "s3cret" not in str(raised.value)
    with pytest.raises(AccessError, match="writer or device"):
        site.client(site.add_user("r", ["reader"])).mqtt(url, "t")


@needs_mosquitto
def test_the_example_finds_the_alarm(site):
    example = Path(__file__).parents[3] / "examples/ward_monitors.py"
    done = subprocess.run([sys.executable, example, site.profile], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (line,) = [line for line in done.stdout.splitlines() if "#" in line]
    assert line.startswith("ward/bed-3#") and "oxygen saturation low" in line
