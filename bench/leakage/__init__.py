"""How many searches a curious cloud can name."""
