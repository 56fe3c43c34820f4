"""The families of sources, one file for each. registry.yaml names them under `kinds`."""
