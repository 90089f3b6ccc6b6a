"""The second factor: time-based codes (RFC 6238), each of which works once."""

import hmac
import time

import pyotp

from p3_owner.storage.database import Database

_STEP_SECONDS = 30


class Codes:
    def __init__(self, database: Database) -> None:
        self._database = database

    def spend(self, user_id: str, step: int) -> bool:
        """Whether it is later than all that this user has spent."""
        with self._database.transaction() as changes:
            spent = changes.execute(
                """INSERT INTO used_codes VALUES (?, ?) ON CONFLICT (user)
                DO UPDATE SET step = excluded.step WHERE excluded.step > step""",
                (user_id, step),
            )
            return spent.rowcount == 1

    def start_over(self, user_id: str, step: int) -> None:
        """For a new second factor, of which that step is the first spent."""
        self._database.rows("REPLACE INTO used_codes VALUES (?, ?)", (user_id, step))


def step_of(factor: str, code: str) -> int | None:
    """When that code is right. A phone's clock may be one step off."""
    typed, now = "".join(code[:64].split()).encode(), int(time.time() // _STEP_SECONDS)
    codes = pyotp.HOTP(factor)
    steps = (now + 1, now, now - 1)
    return next((s for s in steps if hmac.compare_digest(codes.at(s).encode(), typed)), None)
