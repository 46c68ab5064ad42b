"""The default rules, version 2, without JAX.

Like the simulator, each baseline plays every adversary of every episode to its end. Its `play`
takes episodes as NumPy arrays and returns [N, 2]: breaches, and techniques drawn.
"""
