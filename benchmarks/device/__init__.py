"""Check and time every kernel on the machine at hand."""
