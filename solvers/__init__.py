"""The built-in solvers. Each is named under `solvers` in registry.yaml."""
