"""The attack paths that explain a plan."""
