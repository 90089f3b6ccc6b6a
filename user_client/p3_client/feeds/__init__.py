"""Takes in what pipes, folders and brokers produce, with nobody there."""
