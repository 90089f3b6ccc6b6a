"""Every error that a user can meet.

A message gives the cause and the next step. It never holds a key, a query or document text,
because it crosses the wire and may be logged.
"""


class P3Error(Exception):
    """The base of all errors that p3search raises."""


class InputError(P3Error):
    """A query, name, file or setting is not acceptable."""


class LimitError(InputError):
    """A request is past one of the limits."""


class NotFoundError(P3Error):
    """There is no such document, user or stored object."""


class AccessError(P3Error):
    """A certificate, role, trapdoor or passphrase does not allow this."""


class SignedOutError(AccessError):
    """The session has ended, or the credentials for one are wrong."""


class CodeNeededError(AccessError):
    """The session must first show a fresh code of its second factor."""


class ThrottledError(AccessError):
    """There were too many wrong guesses, so this one was not looked at."""


class UnavailableError(P3Error):
    """A service or its storage cannot do the work now. Trying again later is safe."""


class BusyError(UnavailableError):
    """The request was refused before any work, because too many are under way."""


class IntegrityError(P3Error):
    """Stored or received bytes are damaged, rolled back or of an unknown format."""


class StaleError(P3Error):
    """The collection moved on under a request, which should start over."""


class CancelledError(P3Error):
    """The caller went away, so the work was dropped."""


def too_large(max_bytes: int, what: str = "It") -> LimitError:
    size = f"{max_bytes >> 20} MiB" if max_bytes % (1 << 20) == 0 else f"{max_bytes:,} bytes"
    return LimitError(
        f"{what} is larger than {size}, the limit for one document. Split it, or raise the limit."
    )


DEPARTED = "Skipped: it was moved or purged, and has not changed since. --again adds it."
"""The notice for a file that an add leaves out, whether the owner or the client finds that."""
