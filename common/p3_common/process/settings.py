"""A service's settings are the fields of a dataclass. Each becomes a flag and a P3_… variable."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import click

from p3_common.identity.credentials import address_list

T = TypeVar("T")
Command = TypeVar("Command", bound=Callable[..., Any])


class _Addresses(click.ParamType):  # type: ignore[type-arg]
    name = "host:port,…"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[str, ...]:
        return value if isinstance(value, tuple) else address_list(value)


ADDRESSES = _Addresses()
COUNT = click.IntRange(min=1)
DAYS = click.FloatRange(0, 365_000)
SECONDS = click.FloatRange(min=0, min_open=True)


def setting(default: T, meaning: str, kind: Any = None) -> T:
    return dataclasses.field(default=default, metadata={"help": meaning, "type": kind})


def options(settings: type, *only: str) -> Callable[[Command], Command]:
    """Give a command a flag for each setting, or for those named."""

    def decorate(command: Command) -> Command:
        for field in reversed(dataclasses.fields(settings)):
            if not only or field.name in only:
                name = field.name.replace("_", "-")
                command = click.option(
                    f"--{name}/--no-{name}" if field.default is True else f"--{name}",
                    default=field.default,
                    is_flag=isinstance(field.default, bool),
                    envvar="P3_" + field.name.upper(),
                    show_default=bool(field.default),
                    show_envvar=True,
                    **field.metadata,
                )(command)
        return command

    return decorate


@dataclass(frozen=True)
class ServiceSettings:
    log_level: str = setting(
        "info", "At debug, every request is logged.", click.Choice(["debug", "info", "warning"])
    )
    requests_per_second: int = setting(1000, "Limit for one user.", COUNT)
    requests_at_once: int = setting(32, "Limit for one user.", COUNT)
