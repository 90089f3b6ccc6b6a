"""An admin's pages: the status and the audit log."""

from collections import deque
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from p3_client.admin.client import AuditEntry
from p3_client.web.desk import desk, go_to, require
from p3_client.web.paging import Paging
from p3_common.identity.credentials import EXPIRY_WARNING_DAYS

blueprint = Blueprint("admin", __name__)
blueprint.before_request(lambda: require("manage"))

_ENTRIES_A_PAGE = 50
_AUDIT_DAYS = 7


@dataclass(frozen=True, repr=False)
class AuditFilter:
    user: str = ""
    document: str = ""
    in_: str = ""
    since: str | None = None
    until: str | None = None


@blueprint.get("/status")
def status() -> str:
    active = (each for each in desk().client.users() if each.state != "revoked")
    soon = datetime.now(UTC) + timedelta(days=EXPIRY_WARNING_DAYS)
    lapsing = sorted((each for each in active if each.expires < soon), key=lambda u: u.expires)
    status = desk().client.status()
    return render_template(
        "status.html",
        status=status,
        last_backup=status.HasField("last_backup") and _moment(status.last_backup),
        certificates=[(name, _moment(end)) for name, end in sorted(status.certificates.items())],
        lapsing=lapsing,
        days=EXPIRY_WARNING_DAYS,
    )


@blueprint.get("/audit")
@blueprint.get("/audit/<chosen>")
def audit(chosen: str | None = None) -> str:
    recent = AuditFilter(since=(date.today() - timedelta(days=_AUDIT_DAYS)).isoformat())
    wanted = desk().handles.value(chosen, AuditFilter) if chosen else recent
    # The log comes oldest first and may be long, so only as much of its end is kept as is needed.
    pages = min(max(request.args.get("page", 1, type=int), 1), 1 << 30)
    latest: deque[AuditEntry] = deque(maxlen=pages * _ENTRIES_A_PAGE)
    total = 0
    for entry in desk().client.audit(**vars(wanted)):
        latest.appendleft(entry)
        total += 1
    paging = Paging.requested(total, _ENTRIES_A_PAGE)
    rows, people = paging.of([*latest]), sorted({each.name for each in desk().client.users()})
    return render_template("audit.html", wanted=wanted, people=people, rows=rows, paging=paging)


@blueprint.post("/audit")
def narrow_audit() -> ResponseReturnValue:
    user, document, folder, since, until = (
        request.form.get(name, "").strip() for name in ("user", "document", "in", "since", "until")
    )
    wanted = AuditFilter(user, document, folder, since or None, until or None)
    return go_to(".audit", chosen=desk().handles.of(wanted))


def _moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
