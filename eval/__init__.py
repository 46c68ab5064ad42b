"""Compare defenders: `python -m eval.run`."""
