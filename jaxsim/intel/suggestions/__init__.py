"""Techniques that a report describes in words, found by a small linear classifier."""
