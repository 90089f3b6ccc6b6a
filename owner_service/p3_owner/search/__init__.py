"""The owner's part in a search or a read: trapdoors, tickets and document keys."""
