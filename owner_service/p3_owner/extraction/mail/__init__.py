"""E-mail and mailboxes."""

from p3_owner.extraction.mail.reader import read_mail

__all__ = ["read_mail"]
