"""From threat reports to reviewed adversary profiles, and ratings made anew."""
