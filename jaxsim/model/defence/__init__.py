"""The defender's side: from tiers and ratings to what stands against a technique."""
