"""Ways to choose a portfolio and to explain it."""
