"""What the operating system provides: durable files, locks and cores."""
