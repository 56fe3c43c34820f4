"""The networks of an `Autoencoder`.

`export` makes ONNX of them, in the process that holds them. All else is for a supervised process,
the `sandbox`, because a stored network is untrusted. `graph` checks and runs one network, `model`
and `prior` give the draws and their densities, and `bound` makes and audits the score.
"""
