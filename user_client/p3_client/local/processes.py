"""Starts and stops one service of a local stack, as a background process."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from p3_common.errors import P3Error, UnavailableError
from p3_common.identity.credentials import Role
from p3_common.system import files

_STOP_SECONDS = 12
_LOG_BYTES = 16 << 20


class ServiceProcess:
    def __init__(self, role: Role, home: Path) -> None:
        self.role = role
        self.folder = home / role
        self.log = home / "run" / f"{role}.log"
        self._started: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int | None:
        return files.lock_holder(self.folder)

    def run(self, *arguments: str, passphrase: str | None = None) -> None:
        """One of the service's other commands, to its end."""
        done = subprocess.run(
            self._command(*arguments),
            env=_environment(passphrase),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise P3Error(done.stderr.strip().rpartition(f"p3-{self.role}: ")[2])

    def start(self, flags: Sequence[str], passphrase: str | None = None) -> None:
        if self.log.exists() and self.log.stat().st_size > _LOG_BYTES:
            self.log.replace(self.log.with_suffix(".old"))
        with open(self.log, "ab", opener=lambda path, mode: os.open(path, mode, 0o600)) as output:
            self._started = subprocess.Popen(
                self._command("serve", f"--{self.role}-data={self.folder}", *flags),
                env=_environment(passphrase),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )

    def require_alive(self) -> None:
        """Raises what the service said, if it was started here and has ended."""
        if self._started and self._started.poll() is not None:
            last = "".join(self.log.read_text(errors="replace").splitlines()[-1:])
            if last.startswith(f"p3-{self.role}: "):
                raise P3Error(last.removeprefix(f"p3-{self.role}: "))
            raise P3Error(f"The {self.role} did not start. See {self.log}.")

    def undo_start(self) -> None:
        if process := self._started:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_SECONDS)
            process.kill()
            process.wait()

    def stop(self) -> bool:
        """Says whether it was running."""
        if not (pid := self.pid):
            return False
        with suppress(ProcessLookupError):
            for number in (signal.SIGTERM, signal.SIGKILL):
                os.kill(pid, number)
                if soon(lambda: self.pid != pid, _STOP_SECONDS):
                    return True
            raise UnavailableError(
                f"The {self.role} (process {pid}) does not stop. Check its disk."
            )
        return True

    def _command(self, *arguments: str) -> list[str]:
        return [sys.executable, "-P", "-m", f"p3_{self.role}", *arguments]


def soon(condition: Callable[[], bool], seconds: float) -> bool:
    give_up = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > give_up:
            return False
        time.sleep(0.02)
    return True


def _environment(passphrase: str | None) -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if "P3_PASSPHRASE" not in name}
    return {**kept, "P3_PASSPHRASE": passphrase} if passphrase else kept
