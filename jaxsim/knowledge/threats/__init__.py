"""Who attacks: when each adversary was last reported, ransomware operations, and motives."""
