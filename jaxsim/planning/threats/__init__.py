"""Which adversaries a plan faces, and how much each of them counts."""

from jaxsim.planning.threats.names import checked_country, checked_sector, find_adversary

__all__ = ["checked_country", "checked_sector", "find_adversary"]
