"""Who may make each of the owner's calls."""

from p3_common.identity.credentials import PERSON_ROLES, READERS, WRITERS, Role
from p3_common.rpc.guard import Rule

_ADMIN = frozenset({Role.ADMIN})
_OFFICE = frozenset({Role.OFFICE})
_PEOPLE = frozenset(PERSON_ROLES)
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
    "RestoreInSteps": Rule("`p3 restore`", WRITERS),
    "Move": Rule("`p3 mv`", WRITERS),
    "Redate": Rule("`p3 redate`", WRITERS),
    "Purge": Rule("`p3 purge`", _ADMIN),
    "Find": Rule("`p3 find`", READERS),
    "ListFields": Rule("`p3 fields`", READERS),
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
    "Roles": Rule("asking for one's roles", _PEOPLE),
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
    "Invite": Rule("`p3 user invite`", _ADMIN),
    "AddToken": Rule("`p3 user token`", _ADMIN),
    "ListTokens": Rule("`p3 user tokens`", _ADMIN),
    "RevokeToken": Rule("`p3 user revoke-token`", _ADMIN),
    "Announce": Rule("`p3 office`", _OFFICE),
    "OpenInvitation": Rule("`p3 office`", _OFFICE),
    "AcceptInvitation": Rule("`p3 office`", _OFFICE),
    "SignIn": Rule("`p3 office`", _OFFICE),
    "Continue": Rule("staying signed in", _PEOPLE),
    "SignOut": Rule("signing out", _PEOPLE),
}

# Of the calls that are only for admins, a session may make these and no others.
IN_A_SESSION = frozenset({"ListUsers", "ListTokens", "ReadAudit"})
WITH_A_FRESH_CODE = frozenset({"AddUser", "EditUser", "RevokeUser", "Invite", "RevokeToken"})
