"""E-mail and mailboxes."""

from p3_readers.mail.reader import read_mail

__all__ = ["read_mail"]
