"""A local stack: an owner and a cloud as background processes on this machine."""

import errno
import json
import os
import random
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from p3_client.connection import home
from p3_common.errors import InputError, P3Error, UnavailableError
from p3_common.identity.credentials import Profile, Role, split_address
from p3_common.system import files

SERVICES = (Role.OWNER, Role.CLOUD)
_START_SECONDS = 3600  # A recovery reads every card, and the paper scheme searches for primes.
_STOP_SECONDS = 12
_LOG_BYTES = 16 << 20
# Below the range that the system hands to outgoing connections, so a port stays free while down.
_PORTS = range(20000, 32000)


@dataclass(frozen=True)
class Addresses:
    """Kept from one start to the next, because users' profiles hold them."""

    host: str
    ports: dict[str, int]

    @property
    def interface(self) -> str:
        return "127.0.0.1" if self.host in ("127.0.0.1", "localhost") else "0.0.0.0"

    def at(self, host: str, service: Role) -> str:
        return f"{host}:{self.ports[service]}"


class Stack:
    def __init__(self) -> None:
        self.folder = home.folder()
        self.key_file = self.folder / "owner" / "keys.json"
        self._run = self.folder / "run"
        self._bundle = self.folder / "cloud" / "cloud.bundle"

    def pids(self) -> dict[str, int | None]:
        return {service: files.lock_holder(self.folder / service) for service in SERVICES}

    def up(self, owner_flags: Sequence[str], host: str | None, passphrase: str | None) -> None:
        """Start whatever is not running, and return when both services answer."""
        if not self.key_file.exists() and (self.folder / "cloud" / "store").exists():
            raise InputError(
                f"{self.folder} holds a cloud, but its owner's keys are gone. "
                "Run `p3 up --recover FILE` with the backup."
            )
        with files.lock_folder(self._run, "`p3 up`"):
            addresses = self._choose_addresses(host)
            started = {}
            try:
                for service in SERVICES:
                    if not self.pids()[service]:
                        started[service] = self._start(service, addresses, owner_flags, passphrase)
                self._wait_until_ready(addresses, started)
            except BaseException:
                for process in started.values():
                    process.terminate()
                    process.wait()
                raise

    def recover(self, backup: Path, flags: Sequence[str], passphrase: str | None) -> None:
        folders = ["--owner-data", str(self.key_file.parent), "--write-bundle", str(self._bundle)]
        done = subprocess.run(
            _command(Role.OWNER, "recover", *folders, *flags, str(backup.absolute())),
            env=_environment(passphrase),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise P3Error(done.stderr.strip().removeprefix("p3-owner: "))

    def down(self) -> bool:
        """Says whether anything was running. The owner goes first, to finish with the cloud."""
        running = {service: pid for service, pid in self.pids().items() if pid}
        for service, pid in running.items():
            self._stop(service, pid)
        return bool(running)

    def _stop(self, service: str, pid: int) -> None:
        with suppress(ProcessLookupError):
            for number in (signal.SIGTERM, signal.SIGKILL):
                os.kill(pid, number)
                if _soon(lambda: self.pids()[service] != pid, _STOP_SECONDS):
                    return
            raise UnavailableError(f"The {service} (process {pid}) does not stop. Check its disk.")

    def _choose_addresses(self, host: str | None) -> Addresses:
        path = self._run / "addresses.json"
        old = None
        with suppress(FileNotFoundError, ValueError, TypeError):
            old = Addresses(**json.loads(path.read_text()))
        new = Addresses(host or (old.host if old else "127.0.0.1"), dict(old.ports if old else {}))
        split_address(f"{new.host}:1")
        if old is None or new.host != old.host:
            self.down()
        for service in SERVICES:
            port = new.ports.get(service)
            if not self.pids()[service]:
                while port is None or not _is_free(new.interface, port):
                    port = random.choice([p for p in _PORTS if p not in new.ports.values()])
                new.ports[service] = port
        if new != old:
            self.down()  # The owner must learn where the cloud has moved.
            files.write_private(path, json.dumps(asdict(new)).encode())
        return new

    def _start(
        self,
        service: Role,
        addresses: Addresses,
        owner_flags: Sequence[str],
        passphrase: str | None,
    ) -> subprocess.Popen[bytes]:
        flags = [f"--{service}-data={self.folder / service}"]
        flags += [f"--{service}-listen={addresses.at(addresses.interface, service)}"]
        if service is Role.OWNER:
            flags += [
                f"--cloud={addresses.at('127.0.0.1', Role.CLOUD)}",
                f"--public-owner={addresses.at(addresses.host, Role.OWNER)}",
                f"--public-cloud={addresses.at(addresses.host, Role.CLOUD)}",
                f"--write-bundle={self._bundle}",
                f"--write-profile={home.admin_profile()}",
                *owner_flags,
            ]
        else:
            flags += [f"--bundle={self._bundle}", f"--bundle-wait={_START_SECONDS}"]
        log = self._log(service)
        if log.exists() and log.stat().st_size > _LOG_BYTES:
            log.replace(log.with_suffix(".old"))
        with open(log, "ab", opener=lambda path, mode: os.open(path, mode, 0o600)) as output:
            return subprocess.Popen(
                _command(service, "serve", *flags),
                env=_environment(passphrase if service is Role.OWNER else None),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def _wait_until_ready(
        self, addresses: Addresses, started: dict[Role, subprocess.Popen[bytes]]
    ) -> None:
        from p3_common.rpc.peer import require_healthy

        def listening() -> bool:
            for service, process in started.items():
                if process.poll() is not None:
                    raise self._failure(service)
            return all(_is_listening(port) for port in addresses.ports.values())

        if not _soon(listening, _START_SECONDS if started else 5):
            raise UnavailableError(f"The services do not answer. See the logs in {self._run}.")
        probe = Profile.read(self.folder / "owner" / "probe.profile").identity
        for service in SERVICES:
            require_healthy(service, addresses.at("127.0.0.1", service), probe)

    def _failure(self, service: Role) -> P3Error:
        last = "".join(self._log(service).read_text(errors="replace").splitlines()[-1:])
        if last.startswith(f"p3-{service}: "):
            return P3Error(last.removeprefix(f"p3-{service}: "))
        return P3Error(f"The {service} did not start. See {self._log(service)}.")

    def _log(self, service: Role) -> Path:
        return self._run / f"{service}.log"


def _command(service: Role, *arguments: str) -> list[str]:
    return [sys.executable, "-P", "-m", f"p3_{service}", *arguments]


def _environment(passphrase: str | None) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if "P3_PASSPHRASE" not in name}
    return {**kept, "P3_PASSPHRASE": passphrase} if passphrase else kept


def _soon(condition: Callable[[], bool], seconds: float) -> bool:
    give_up = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > give_up:
            return False
        time.sleep(0.02)
    return True


def _is_free(interface: str, port: int) -> bool:
    try:
        socket.create_server((interface, port)).close()
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise
        return False
    return True


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
