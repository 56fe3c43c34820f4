"""The networks of an `Autoencoder`.

`export` makes ONNX of them, in the process that holds them. All else is for a supervised process,
because a stored network is untrusted: `graph` checks and runs one, and `bound` scores them all.
"""
