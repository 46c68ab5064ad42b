"""What the commands of both halves share: flags, one-line errors and JSON output."""
