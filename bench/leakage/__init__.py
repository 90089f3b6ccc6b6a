"""How many searched phrases a curious cloud can name."""
