"""What the families of sources are built from."""
