"""The networks of an `Autoencoder` or a `Predictor`.

`given`, `modules` and `export` make ONNX of them, in the process that holds them. All else is for
the `sandbox`, because a stored network is untrusted. `graph` checks and runs one network, `model`
and `prior` give the draws and their densities, and `bound` makes and audits the score. For a
predictor, `staged_export` makes the graph, `stages` cuts it, and `sequential` draws and scores.
"""

import os

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # onnxruntime reads this when it starts
