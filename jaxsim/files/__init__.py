"""Read a plain file, as text, JSON or CSV. Both the simulator and the advisor build on this."""
