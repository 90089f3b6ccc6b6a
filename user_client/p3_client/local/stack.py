"""A local stack: an owner and a cloud as background processes on this machine."""

import socket
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from p3_client.connection import home
from p3_client.local import addresses
from p3_client.local.addresses import LOOPBACK, SERVICES, Addresses
from p3_client.local.processes import ServiceProcess, soon
from p3_common.errors import InputError, IntegrityError, UnavailableError
from p3_common.identity.credentials import Profile, Role
from p3_common.system import files, machine

_START_SECONDS = 3600  # A recovery reads every card, and the paper scheme searches for primes.


class Stack:
    def __init__(self) -> None:
        self.folder = home.folder()
        self.owner, self.cloud = self._services = [
            ServiceProcess(role, self.folder) for role in SERVICES
        ]
        self.key_file = self.owner.folder / "keys.json"
        self.store = self.cloud.folder / "store"
        self.run_folder = self.folder / "run"
        self.bundle = self.cloud.folder / "cloud.bundle"
        # The cloud's folder has a copy, since it may be all that a recovery starts from.
        self._address_files = [
            folder / addresses.FILE_NAME for folder in (self.run_folder, self.cloud.folder)
        ]

    def pids(self) -> dict[str, int | None]:
        return {service.role: service.pid for service in self._services}

    def earlier_addresses(self) -> Addresses | None:
        stored = next(filter(None, map(Addresses.read, self._address_files)), None)
        return stored or Addresses.of_profile(home.admin_profile())

    @contextmanager
    def starting(
        self, asked: Addresses, owner_flags: Sequence[str], passphrase: str | None
    ) -> Iterator[Addresses]:
        """Start whatever is not running. If that or the block fails, it is stopped again.

        Damage is the exception, since only a running owner can repair it.
        """
        from p3_common.rpc.status import UnreachableError

        if not self.key_file.exists() and self.store.exists():
            raise InputError(
                f"{self.folder} holds a cloud, but its owner's keys are gone. "
                "Run `p3 up --recover FILE` with the backup."
            )
        with files.lock_folder(self.run_folder, "`p3 up`"), ExitStack() as undo:
            old = self.earlier_addresses()
            new = addresses.choose(asked, old, [name for name, pid in self.pids().items() if pid])
            if new != old:
                self.down()  # The owner must learn where the cloud has moved.
                if old:
                    undo.callback(self.remember, old)
            self.remember(new)
            undo.callback(self.cloud.undo_start)
            undo.callback(self.owner.undo_start)
            stopped = [service for service in self._services if not service.pid]
            if self.owner in stopped:
                self.owner.start([*self._owner_flags(new), *owner_flags], passphrase)
            if self.cloud in stopped:
                self.cloud.start(self._cloud_flags(new))
            self._wait_until_listening(new, _START_SECONDS if stopped else 5)
            try:
                yield new
            except IntegrityError as error:
                undo.pop_all()
                raise IntegrityError(f"{error} The services run, for `p3 check`.") from None
            except UnreachableError:
                if new.host == LOOPBACK:
                    raise
                raise InputError(
                    f"The services cannot be reached as {new.host}. Give --host a name of this "
                    f"machine, or {LOOPBACK} to serve no other."
                ) from None
            undo.pop_all()

    def is_ready(self, at: Addresses) -> bool:
        """False while the owner upgrades what an earlier release stored."""
        from p3_common.rpc.peer import require_healthy
        from p3_common.rpc.status import NotReadyError

        probe = Profile.read(self.owner.folder / "probe.profile").identity
        try:
            for service in self._services:
                service.require_alive()
                require_healthy(service.role, at.at(LOOPBACK, service.role), probe)
        except NotReadyError:
            return False
        return True

    def down(self) -> bool:
        """Says whether anything was running. The owner goes first, to finish with the cloud."""
        stopped = [service.stop() for service in self._services]
        return any(stopped)

    def remember(self, chosen: Addresses) -> None:
        for path in self._address_files:
            if Addresses.read(path) != chosen:
                chosen.write(path)

    def _owner_flags(self, at: Addresses) -> list[str]:
        return [
            f"--owner-listen={at.at(at.interface, Role.OWNER)}",
            f"--cloud={at.at(LOOPBACK, Role.CLOUD)}",
            f"--public-owner={at.public(Role.OWNER)}",
            f"--public-cloud={at.public(Role.CLOUD)}",
            f"--write-bundle={self.bundle}",
            f"--write-profile={home.admin_profile()}",
        ]

    def _cloud_flags(self, at: Addresses) -> list[str]:
        listen = f"--cloud-listen={at.at(at.interface, Role.CLOUD)}"
        return [listen, f"--bundle={self.bundle}", f"--bundle-wait={_START_SECONDS}"]

    def _wait_until_listening(self, at: Addresses, seconds: float) -> None:
        def listening() -> bool:
            for service in self._services:
                service.require_alive()
            return all(map(_is_listening, at.ports.values()))

        if not soon(listening, seconds):
            raise UnavailableError(
                f"The services do not answer. See the logs in {self.run_folder}."
            )


def require_supported() -> None:
    if machine.WINDOWS:
        raise InputError(
            "The owner and the cloud do not run on Windows. Run them in Docker, in WSL or on "
            "another machine, and use them from here with --profile FILE."
        )


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
