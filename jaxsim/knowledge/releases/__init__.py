"""Download ATT&CK releases, and keep the newest as the data that plans use."""
