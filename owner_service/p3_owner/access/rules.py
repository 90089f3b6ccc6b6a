"""Who may make each of the owner's calls."""

from p3_common.identity.credentials import READERS, WRITERS, Role
from p3_common.rpc.guard import Rule

_ADMIN = frozenset({Role.ADMIN})
_ADDERS = WRITERS | {Role.DEVICE}

RULES = {
    "Add": Rule("`p3 add`", _ADDERS),
    "Append": Rule("`p3 append`", _ADDERS),
    "Compare": Rule("comparing files with what is stored", WRITERS, also=READERS),
    "Remove": Rule("`p3 rm`", WRITERS),
    "Prune": Rule("`p3 add --prune`", WRITERS),
    "PlanRemove": Rule("`p3 rm --dry-run`", WRITERS, also=READERS),
    "PlanPrune": Rule("`p3 add --prune --dry-run`", WRITERS, also=READERS),
    "ListTrash": Rule("`p3 trash`", READERS),
    "Restore": Rule("`p3 restore`", WRITERS),
    "Find": Rule("`p3 find`", READERS),
    "Complete": Rule("`p3 find`", READERS),
    "AddSaved": Rule("`p3 saved`", READERS),
    "ListSaved": Rule("`p3 saved`", READERS),
    "RemoveSaved": Rule("`p3 saved`", READERS),
    "IssueTrapdoor": Rule("`p3 search`", READERS),
    "Suggest": Rule("`p3 search`", READERS),
    "ReleaseKeys": Rule("`p3 search`", READERS),
    "Verify": Rule("`p3 search --verify`", READERS),
    "Locate": Rule("`p3 get`", READERS),
    "List": Rule("`p3 ls`", READERS),
    "Status": Rule("`p3 status`", READERS),
    "Compact": Rule("`p3 compact`", _ADMIN),
    "Rotate": Rule("`p3 rotate`", _ADMIN),
    "Check": Rule("`p3 check`", _ADMIN),
    "Reindex": Rule("`p3 reindex`", _ADMIN),
    "Backup": Rule("`p3 backup`", _ADMIN),
    "AddUser": Rule("`p3 user add`", _ADMIN),
    "EditUser": Rule("`p3 user edit`", _ADMIN),
    "ListUsers": Rule("`p3 user list`", _ADMIN),
    "RevokeUser": Rule("`p3 user revoke`", _ADMIN),
    "ReadAudit": Rule("`p3 audit`", _ADMIN),
    "ExportKeys": Rule("`p3 key export`", _ADMIN),
    "ConfirmExport": Rule("`p3 key export`", _ADMIN),
}
