"""Count what a GPU would do, with no GPU: `python -m benchmarks.accelerator`."""
