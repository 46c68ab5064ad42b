"""Compiles data and rules into the frozen pytree of tables that the simulator reads."""
