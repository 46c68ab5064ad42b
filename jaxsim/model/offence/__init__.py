"""The adversaries' side: who they are and how they move."""
