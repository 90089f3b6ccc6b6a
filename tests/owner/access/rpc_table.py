"""Every RPC, and the callers that it admits. It is written apart from the services' own rules."""

ADMIN = {"admin"}
BOTH = ADMIN | {"reader+writer"}
READ = BOTH | {"reader", "reader+device"}
WRITE = BOTH | {"writer"}
ADD = WRITE | {"device", "reader+device"}
OWNER = {"owner"}
OFFICE = {"office"}

ADMITTED = {
    "Owner": {
        "Add": ADD,
        "Append": ADD,
        "Compare": BOTH,
        "Remove": WRITE,
        "Prune": WRITE,
        "PlanRemove": BOTH,
        "PlanPrune": BOTH,
        "ListTrash": READ,
        "Restore": WRITE,
        "Find": READ,
        "Complete": READ,
        "AddSaved": READ,
        "ListSaved": READ,
        "RemoveSaved": READ,
        "IssueTrapdoor": READ,
        "Suggest": READ,
        "ReleaseKeys": READ,
        "Verify": READ,
        "Locate": READ,
        "List": READ,
        "Status": READ,
        "Compact": ADMIN,
        "Rotate": ADMIN,
        "Check": ADMIN,
        "Reindex": ADMIN,
        "Backup": ADMIN,
        "AddUser": ADMIN,
        "EditUser": ADMIN,
        "ListUsers": ADMIN,
        "RevokeUser": ADMIN,
        "ReadAudit": ADMIN,
        "ExportKeys": ADMIN,
        "ConfirmExport": ADMIN,
        "Invite": ADMIN,
        "AddToken": ADMIN,
        "ListTokens": ADMIN,
        "RevokeToken": ADMIN,
        "Announce": OFFICE,
        "OpenInvitation": OFFICE,
        "AcceptInvitation": OFFICE,
        "SignIn": OFFICE,
        "Continue": READ | ADD,
        "SignOut": READ | ADD,
    },
    "Cloud": {
        "Search": READ,
        "Fetch": READ,
        "PutSegment": OWNER,
        "ReadSegment": OWNER,
        "Prove": OWNER,
        "CheckSegment": OWNER,
        "Publish": OWNER,
        "GetManifest": OWNER,
        "ListSegments": OWNER,
        "Discard": OWNER,
        "Describe": OWNER,
        "RenewCertificate": OWNER,
    },
}
