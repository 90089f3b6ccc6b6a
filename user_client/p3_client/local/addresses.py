"""Where a local stack listens. Users' profiles hold that, so it changes only when asked."""

import errno
import json
import random
import socket
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from p3_common.errors import InputError, P3Error
from p3_common.identity.credentials import Profile, Role, split_address
from p3_common.system import files

SERVICES = (Role.OWNER, Role.CLOUD)
LOOPBACK = "127.0.0.1"
FILE_NAME = "addresses.json"
# Below the range that the system hands to outgoing connections, so a port stays free while down.
_PORTS = range(20000, 32000)


@dataclass(frozen=True)
class Addresses:
    """What is left empty has not been chosen."""

    host: str = ""
    ports: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Addresses | None":
        with suppress(FileNotFoundError, ValueError, TypeError, KeyError):
            stored = json.loads(path.read_text())
            return cls(str(stored["host"]), {s: int(stored["ports"][s]) for s in SERVICES})
        return None

    @classmethod
    def of_profile(cls, path: Path) -> "Addresses | None":
        with suppress(P3Error, OSError, IndexError):
            profile = Profile.read(path)
            host, port = split_address(profile.owner)
            return cls(host, {Role.OWNER: port, Role.CLOUD: split_address(profile.clouds[0])[1]})
        return None

    def write(self, path: Path) -> None:
        files.make_private_folder(path.parent)
        files.write_private(path, json.dumps(asdict(self)).encode())

    @property
    def interface(self) -> str:
        return LOOPBACK if self.host in (LOOPBACK, "localhost") else "0.0.0.0"

    def public(self, service: Role) -> str:
        return self.at(self.host, service)

    def at(self, host: str, service: Role) -> str:
        return f"{host}:{self.ports[service]}"


def choose(asked: Addresses, old: Addresses | None, running: Collection[str]) -> Addresses:
    """What was asked for, else what was used before, else a free port. It stops nothing."""
    old = old or Addresses(LOOPBACK)
    ports = {**old.ports, **asked.ports}
    chosen = Addresses(asked.host or old.host, ports)
    split_address(f"{chosen.host}:1")
    if len(set(ports.values())) < len(ports):
        raise InputError("The owner and the cloud cannot share a port. Give each its own.")
    ours = {port for service, port in old.ports.items() if service in running}
    for service in SERVICES:
        if service not in ports:
            others = random.sample([port for port in _PORTS if port not in ports.values()], 100)
            ports[service] = next(port for port in others if _is_free(chosen.interface, port))
        elif ports[service] not in ours and not _is_free(chosen.interface, ports[service]):
            moving = "" if service in asked.ports else " Users' profiles hold this one."
            raise InputError(
                f"Another program is using the {service}'s port, {ports[service]}.{moving} "
                f"Stop that program, or choose another with --{service}-port."
            )
    return chosen


def _is_free(interface: str, port: int) -> bool:
    try:
        socket.create_server((interface, port)).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            return False
        raise InputError(
            f"Cannot listen on port {port} ({error.strerror}). Choose another."
        ) from None
    return True
