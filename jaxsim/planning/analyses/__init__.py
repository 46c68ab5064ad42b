"""What `--full` adds: how a plan holds up when its inputs and assumptions move."""
