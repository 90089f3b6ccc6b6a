"""From an upload to documents in the writer's queue."""
