"""Read tables, assessments and quotes as people keep them. Nothing here imports JAX."""
