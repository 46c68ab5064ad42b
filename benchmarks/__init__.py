"""Measure speed: `python -m benchmarks.throughput`."""
