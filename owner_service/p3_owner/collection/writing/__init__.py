"""The one writer, which publishes snapshots, and the collector of what none of them needs."""
