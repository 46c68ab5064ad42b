"""What is known of attacks and defences: ATT&CK, the CSF, flows, ratings and threats.

Files become plain typed records here, and nothing imports JAX.
"""
