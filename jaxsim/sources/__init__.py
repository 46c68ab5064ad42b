"""Files to plain typed records. Nothing here imports JAX."""
