"""Train a defender: `python -m train.run`."""
