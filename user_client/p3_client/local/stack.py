"""A local stack: an owner and a cloud as background processes on this machine."""

import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from p3_client.connection import home
from p3_client.local import addresses
from p3_client.local.addresses import LOOPBACK, SERVICES, Addresses
from p3_client.local.processes import ServiceProcess, soon
from p3_common.errors import InputError, UnavailableError
from p3_common.identity.credentials import Profile, Role
from p3_common.system import files, machine

_START_SECONDS = 3600  # A recovery reads every card, and the paper scheme searches for primes.


class Stack:
    def __init__(self) -> None:
        self.folder = home.folder()
        self._owner, self._cloud = self._services = [
            ServiceProcess(role, self.folder) for role in SERVICES
        ]
        self.key_file = self._owner.folder / "keys.json"
        self.store = self._cloud.folder / "store"
        self._run = self.folder / "run"
        self._bundle = self._cloud.folder / "cloud.bundle"
        # The cloud's folder has a copy, since it may be all that a recovery starts from.
        self._address_files = [f / addresses.FILE_NAME for f in (self._run, self._cloud.folder)]

    def pids(self) -> dict[str, int | None]:
        return {service.role: service.pid for service in self._services}

    def earlier_addresses(self) -> Addresses | None:
        stored = next(filter(None, map(Addresses.read, self._address_files)), None)
        return stored or Addresses.of_profile(home.admin_profile())

    @contextmanager
    def starting(
        self, asked: Addresses, owner_flags: Sequence[str], passphrase: str | None
    ) -> Iterator[Addresses]:
        """Start whatever is not running. If that or the block fails, it is stopped again."""
        if not self.key_file.exists() and self.store.exists():
            raise InputError(
                f"{self.folder} holds a cloud, but its owner's keys are gone. "
                "Run `p3 up --recover FILE` with the backup."
            )
        with files.lock_folder(self._run, "`p3 up`"), ExitStack() as undo:
            old = self.earlier_addresses()
            new = addresses.choose(asked, old, [name for name, pid in self.pids().items() if pid])
            if new != old:
                self.down()  # The owner must learn where the cloud has moved.
                if old:
                    undo.callback(self._remember, old)
            self._remember(new)
            undo.callback(self._cloud.undo_start)
            undo.callback(self._owner.undo_start)
            stopped = [service for service in self._services if not service.pid]
            if self._owner in stopped:
                self._owner.start([*self._owner_flags(new), *owner_flags], passphrase)
            if self._cloud in stopped:
                self._cloud.start(self._cloud_flags(new))
            self._wait_until_listening(new, _START_SECONDS if stopped else 5)
            yield new
            undo.pop_all()

    def is_ready(self, at: Addresses) -> bool:
        """False while the owner upgrades what an earlier release stored."""
        from p3_common.rpc.peer import require_healthy
        from p3_common.rpc.status import NotReadyError

        probe = Profile.read(self._owner.folder / "probe.profile").identity
        try:
            for service in self._services:
                service.require_alive()
                require_healthy(service.role, at.at(LOOPBACK, service.role), probe)
        except NotReadyError:
            return False
        return True

    def recover(self, backup: Path, flags: Sequence[str], passphrase: str | None) -> None:
        if not self.store.is_dir() and not os.environ.get("P3_STORE"):
            raise InputError(
                f"The key backup holds no documents, and there are none in {self.store}. Add "
                "--from-backup DIR, with the folder that `p3 backup` wrote, or copy the lost "
                f"stack's cloud folder into {self.folder}. For a cloud on another machine, use "
                "`p3-owner recover`."
            )
        folders = [f"--owner-data={self._owner.folder}", f"--write-bundle={self._bundle}"]
        self._owner.run("recover", *folders, *flags, str(backup.absolute()), passphrase=passphrase)

    def down(self) -> bool:
        """Says whether anything was running. The owner goes first, to finish with the cloud."""
        stopped = [service.stop() for service in self._services]
        return any(stopped)

    def _remember(self, chosen: Addresses) -> None:
        for path in self._address_files:
            if Addresses.read(path) != chosen:
                chosen.write(path)

    def _owner_flags(self, at: Addresses) -> list[str]:
        return [
            f"--owner-listen={at.at(at.interface, Role.OWNER)}",
            f"--cloud={at.at(LOOPBACK, Role.CLOUD)}",
            f"--public-owner={at.public(Role.OWNER)}",
            f"--public-cloud={at.public(Role.CLOUD)}",
            f"--write-bundle={self._bundle}",
            f"--write-profile={home.admin_profile()}",
        ]

    def _cloud_flags(self, at: Addresses) -> list[str]:
        listen = f"--cloud-listen={at.at(at.interface, Role.CLOUD)}"
        return [listen, f"--bundle={self._bundle}", f"--bundle-wait={_START_SECONDS}"]

    def _wait_until_listening(self, at: Addresses, seconds: float) -> None:
        def listening() -> bool:
            for service in self._services:
                service.require_alive()
            return all(map(_is_listening, at.ports.values()))

        if not soon(listening, seconds):
            raise UnavailableError(f"The services do not answer. See the logs in {self._run}.")


def require_supported() -> None:
    if machine.WINDOWS:
        raise InputError(
            "The owner and the cloud do not run on Windows. Run them in Docker, in WSL or on "
            "another machine, and use them from here with --profile FILE."
        )


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
