"""What a user is told beside the hits: notes, hints, and what the cloud saw."""
