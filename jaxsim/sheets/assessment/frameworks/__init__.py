"""Which framework an assessment follows, which of its cells are its IDs, and where they lead."""
