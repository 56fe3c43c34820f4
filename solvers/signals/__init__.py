"""The parts of `wavelet`. A signal here is a tensor of signals × sides… × channels, at λ = 1."""
