"""SeaweedFS, a real S3 server, on loopback."""

import json
import os
import random
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from bench.cluster.s3_server import KEY_ID, SECRET

BUCKET = "contract"
_PARTS = ("master", "volume", "filer", "s3")
_ATTEMPTS = 3
_START_SECONDS = 70


class Seaweed:
    def __init__(self, program, folder):
        for attempt in range(_ATTEMPTS):  # Another process may take a port first.
            (home := folder / str(attempt)).mkdir()
            self._start(program, home)
            try:
                if self._comes_to_store():
                    return
            except BaseException:
                self.close()
                raise
            self.close()
        raise RuntimeError(f"SeaweedFS did not start:\n{(home / 'log').read_text()[-4000:]}")

    def close(self):
        self._process.kill()
        self._process.wait()
        for port in self._ports:  # No flag moves these.
            for leftover in Path("/tmp").glob(f"seaweedfs-*-grpc-{port}.sock"):
                leftover.unlink(missing_ok=True)

    def _start(self, program, home):
        user = {"name": "test", "actions": ["Admin", "Read", "Write", "List"]}
        user["credentials"] = [{"accessKey": KEY_ID, "secretKey": SECRET}]
        (home / "users.json").write_text(json.dumps({"identities": [user]}))
        names = [f"{part}.port{kind}" for part in _PARTS for kind in ("", ".grpc")]
        ports = dict(zip(names, _free_ports(), strict=False))
        self._ports = list(ports.values())
        flags = {
            **ports,
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "dir": ".",
            "master.telemetry": "false",
            "master.peers": "none",
            "master.volumeSizeLimitMB": 64,
            "volume.max": 64,
            "volume.minFreeSpace": "100MiB",
            "filer.localSocket": "filer.sock",
            "s3": "true",
            "s3.config": "users.json",
            "s3.localSocket": "s3.sock",
            "s3.port.iceberg": 0,
        }
        self.endpoint = f"http://127.0.0.1:{ports['s3.port']}"
        with (home / "log").open("w") as log:
            self._process = subprocess.Popen(
                [program, "server", *(f"-{name}={value}" for name, value in flags.items())],
                cwd=home,
                env={"HOME": str(home), "TMPDIR": str(home), "PATH": os.defpath},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def _comes_to_store(self):
        """Its port opens before it has a volume to write to."""
        once = {"total_max_attempts": 1}
        s3 = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=self.endpoint,
            aws_access_key_id=KEY_ID,
            aws_secret_access_key=SECRET,
            config=Config(proxies={}, retries=once, connect_timeout=5, read_timeout=10),
        )
        give_up, data = time.monotonic() + _START_SECONDS, os.urandom(100_000)
        while self._process.poll() is None and time.monotonic() < give_up:
            with suppress(BotoCoreError, ClientError):
                with suppress(ClientError):
                    s3.create_bucket(Bucket=BUCKET)
                s3.put_object(Bucket=BUCKET, Key="ready", Body=data)
                return s3.get_object(Bucket=BUCKET, Key="ready")["Body"].read() == data
            time.sleep(0.2)
        return False


def _free_ports():
    """Below those that the system hands out, which any connection may take at any moment."""
    for port in random.SystemRandom().sample(range(15_000, 22_000), 500):
        with suppress(OSError):
            socket.create_server(("127.0.0.1", port)).close()
            yield port
