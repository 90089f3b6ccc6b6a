"""The audit log, the check of its chain, and its copy in a backup."""

from p3_owner.access.audit.log import GAP, OWNER, Audit, Entry

__all__ = ["GAP", "OWNER", "Audit", "Entry"]
