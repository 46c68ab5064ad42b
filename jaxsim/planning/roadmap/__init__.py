"""Which work is done in which cycle."""
