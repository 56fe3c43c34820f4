"""Families of sources. Each is named under `kinds` in registry.yaml."""
