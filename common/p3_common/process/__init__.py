"""How a command or a service runs: flags, settings, logs, metrics, start and stop."""
