"""Where the server listens, and the names by which it is reached."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from p3_common.errors import InputError
from p3_common.identity.credentials import split_address
from p3_common.rpc.channels import is_loopback

_HOST = re.compile(r"(\[[0-9a-f:.]+\]|[a-z0-9_-]+(?:\.[a-z0-9_-]+)*)(?::([0-9]{1,5}))?")
_EVERYWHERE = ("0.0.0.0", "[::]")


@dataclass(frozen=True)
class Addresses:
    host: str
    port: int
    public: tuple[tuple[str, int | None], ...]
    """Each name, and its port if that is not the one listened on."""
    is_behind_proxy: bool

    @classmethod
    def of(cls, listen: str, hosts: Sequence[str] = (), behind_proxy: bool = False) -> "Addresses":
        host, port = split_address(listen.lower())
        if behind_proxy and not is_loopback(listen):
            raise InputError("--behind-proxy serves plain HTTP, so --listen must be on 127.0.0.1.")
        public = []
        for each in hosts or [host] * (not behind_proxy):
            name, own_port = _split(each)
            if not name or name in _EVERYWHERE or (own_port or 0) > 65535:
                raise InputError(
                    f"{each!r} is no name by which a browser can reach this machine. "
                    "Give one with --host, such as search.clinic.example."
                )
            public.append((name, own_port or (443 if behind_proxy else None)))
        return cls(host, port, tuple(public), behind_proxy)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.public]

    @property
    def origins(self) -> list[str]:
        """The first is the one in invitations."""
        public = [
            f"https://{name}:{port or self.port}".removesuffix(":443") for name, port in self.public
        ]
        return public or [self.printed]

    @property
    def printed(self) -> str:
        return f"http://{self.host}:{self.port}" if self.is_behind_proxy else self.origins[0]

    def is_own_host(self, header: str) -> bool:
        """Another site's name can be made to resolve to this machine, but it stays in `Host`."""
        name, _ = _split(header)
        return bool(name) and (name in self.names or is_loopback(f"{name}:0"))

    def is_own_origin(self, origin: str, host_header: str) -> bool:
        return origin in (f"https://{host_header}", *self.origins)


def _split(host: str) -> tuple[str, int | None]:
    found = _HOST.fullmatch(host.lower())
    return (found[1], int(found[2]) if found[2] else None) if found else ("", None)
