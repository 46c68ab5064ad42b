"""Data packs: how they are built, stored, joined and overridden."""
