"""Records to one frozen pytree of tables."""
