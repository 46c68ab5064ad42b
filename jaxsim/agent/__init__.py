"""Q-networks, selection under a budget, and checkpoints."""
