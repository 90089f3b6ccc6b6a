"""Simulated ward monitors publish over MQTT, and a search finds the one alarm among their readings.

It needs Mosquitto, which it starts on loopback, and adds to the folder `ward` of a collection:

    p3 up
    python examples/ward_monitors.py [PROFILE]
"""

import json
import random
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

from paho.mqtt import publish

from p3_client import Client

ALARM = "oxygen saturation low"


def readings() -> list[tuple[str, str, int, bool]]:
    """Twenty from each of five beds, at QoS 1. Two hold the alarm's words, and one the alarm."""
    notes = {(3, 12): ALARM, (5, 7): "battery low, oxygen saturation normal"}
    messages = []
    for minute in range(20):
        for bed in range(1, 6):
            note = notes.get((bed, minute), "all readings normal")
            reading = {"minute": minute, "pulse": random.randint(60, 90), "note": note}
            messages.append((f"ward/bed-{bed}", json.dumps(reading), 1, False))
    return messages


def start(running: ExitStack, ready: str, *command: str) -> None:
    """Start a program, and wait until its log says that it is ready."""
    process = running.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
    running.callback(process.terminate)
    line = ""
    for line in process.stderr or ():
        if ready in line:
            return
    sys.exit(f"It did not start: {line}")


def main(profile: str | None = None) -> None:
    mosquitto = shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto")
    if not mosquitto:
        sys.exit("Install Mosquitto first, as with `apt install mosquitto`.")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    bridge = ["mqtt", "--broker", f"mqtt://127.0.0.1:{port}", "--topic", "ward/#"]
    as_user = ["--profile", profile] if profile else []

    with ExitStack() as running, Client.open(profile) as client:
        earlier = {hit.name for hit in client.search(ALARM)}
        start(running, " running", mosquitto, "-p", str(port))
        start(running, "subscribed", sys.executable, "-m", "p3_client", *bridge, *as_user)

        publish.multiple(readings(), "127.0.0.1", port)
        print(f"Five monitors have published 100 readings. Searching for: {ALARM}")
        for _ in range(300):
            if alarms := [hit for hit in client.search(ALARM) if hit.name not in earlier]:
                for hit in alarms:
                    print(hit.name, client.get(hit.name).decode().strip())
                return
            time.sleep(0.1)
        sys.exit("The alarm never arrived.")


if __name__ == "__main__":
    main(*sys.argv[1:2])
