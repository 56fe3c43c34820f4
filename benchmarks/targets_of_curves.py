"""`curve` on the weights of a layer: few, wide rows whose answer is known."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import rdbench

from .measures import finite

SECONDS, BITS, LLOYD_MAX = 60, 2, 0.1175  # the last is that quantiser's error on N(0, 1)


def least_error(variances: np.ndarray) -> float:
    """At `BITS` for each value, by reverse water-filling."""

    def excess_bits(level: float) -> float:
        return float(np.log2(np.maximum(variances / level, 1)).mean() / 2 - BITS)

    return float(np.minimum(variances, brentq(excess_bits, 1e-12, variances.max())).mean())


class GaussianWeights:
    params = ([(500, 64), (3072, 768), (2000, 2048), (4000, 4096)], [False, True])
    param_names = ("rows, values", "weighted")
    version = "2"
    timeout = 600

    def track_error_of_saving_db(self, shape: tuple[int, int], is_weighted: bool) -> float:
        """It prints the share of the budget that was used."""
        rng = np.random.default_rng(0)
        dim = shape[1]
        variances = 1 / np.arange(1, dim + 1) if is_weighted else np.ones(dim)
        codec = pd.DataFrame({"bits_per_value": [BITS], "mse": [LLOYD_MAX * variances.mean()]})
        with tempfile.TemporaryDirectory() as folder:
            source = {"kind": "file", "path": Path(folder) / "rows.npy"}
            np.save(source["path"], rng.standard_normal(shape, np.float32))
            if is_weighted:
                axes = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
                source["weight"] = axes * variances @ axes.T
            began = time.perf_counter()
            found = rdbench.curve(source, against=codec, seconds=SECONDS).iloc[-1]
        used = (time.perf_counter() - began) / SECONDS
        expected = 10 * math.log10(codec.mse[0] / least_error(variances))
        print(f"{shape}: {found.saving_db:.3f} dB for {expected:.3f}, in {used:.2f} of the budget")
        return finite(abs(found.saving_db - expected))

    track_error_of_saving_db.unit = "dB"
