"""The asv suite. Lower is better in every benchmark; docs/regressions.md says how to run them."""
