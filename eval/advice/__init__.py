"""Measure the advice beside cheap rivals: `python -m eval.advice`."""
