"""Play defenders on the same episodes, and compare them."""
