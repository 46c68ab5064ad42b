"""Time this checkout beside another release of the project."""
