"""Turns files into drafts, in processes that hold no key."""
