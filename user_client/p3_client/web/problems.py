"""Each kind of failure as a plain message with the next step."""

import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from werkzeug.exceptions import HTTPException

from p3_client.web.handles import ForgottenError
from p3_common import errors
from p3_common.process.commands import tell


@dataclass(frozen=True, repr=False)
class Problem:
    status: int
    title: str
    step: str
    detail: str = ""
    """The library's own words, for whoever is asked for help."""
    alarming: bool = False

    @property
    def may_pass(self) -> bool:
        return self.status == 503

    @property
    def sentence(self) -> str:
        return self.step if self.status == 400 else f"{self.title}. {self.step}"


def problem_of(error: Exception) -> Problem:
    said = str(error)
    match error:
        case errors.IntegrityError():
            step = (
                "The cloud left something out, or sent something that was altered, so nothing of "
                "it is shown. This does not mean that no document matches. Tell your admin now."
            )
            return Problem(502, "The cloud’s answer cannot be trusted", step, said, alarming=True)
        case errors.UnavailableError() | errors.StaleError():
            step = (
                "A service is down, busy or out of reach. Check this computer’s network and try "
                "again in a moment. If it stays so, tell your admin."
            )
            return Problem(503, "The documents cannot be reached just now", step, said)
        case errors.AccessError():
            return Problem(403, "You are not allowed to do this", said)
        case errors.NotFoundError():
            step = "It may have been removed or replaced. Search again, or look in the trash."
            return Problem(404, "That is no longer there", step, said)
        case errors.InputError():
            return Problem(400, "That cannot be done as asked", said)
        case errors.P3Error():
            return Problem(502, "A service failed", "Try again, or tell your admin.", said)
        case ForgottenError() | HTTPException(code=404 | 405):
            step = "Addresses here last only for a while. Search or browse for it again."
            return Problem(404, "This address leads nowhere", step)
        case HTTPException(code=403):
            step = "If you need it, ask an admin for another role."
            return Problem(403, "Your roles do not include this page", step)
        case HTTPException(code=429):
            return Problem(429, "Too much is under way", "Let your other requests end first.")
        case HTTPException():
            step = "The request was too large or not whole. Load the page afresh, and try again."
            return Problem(error.code or 400, "That cannot be done as asked", step)
    # Its text may hold a phrase or a name, so only its kind and place are told.
    frame = traceback.extract_tb(error.__traceback__)[-1]
    detail = f"Internal error ({type(error).__name__}) at {frame.filename}:{frame.lineno}."
    tell(detail)
    return Problem(500, "Something went wrong", "Try again, or tell your admin.", detail)


def attempt_each(names: Iterable[str], deed: Callable[[str], object]) -> tuple[str, ...]:
    """Goes on past the names that are refused, and gives the reason for each of them."""
    faults = []
    for name in names:
        try:
            deed(name)
        except errors.SignedOutError:
            raise
        except (errors.InputError, errors.NotFoundError, errors.AccessError) as error:
            faults.append(str(error) if name in str(error) else f"{name}: {error}")
    return tuple(faults)
