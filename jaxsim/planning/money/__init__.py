"""From a ratio of losses to money. Nothing here needs JAX. The method is in docs/money.md."""
