"""How many bits does JPEG spend on a patch of 8 × 8 grey pixels? See docs/curve.md.

It writes jpeg.csv, for the held-out patches of a source: python jpeg_codec.py [SOURCE]
"""

import io
import sys
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image

import rdbench

QUALITIES = [20, 40, 60, 80, 90]


def encode(pixels: np.ndarray, quality: int) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", quality=quality, optimize=True)
    return file.getvalue()


def main(source: Any = "kodak") -> None:
    patches = rdbench.load_source(source).sample("test")
    # JPEG codes each block's mean against the last one's. A shuffle makes it code each on its own.
    side = int(len(patches) ** 0.5)
    patches = np.random.default_rng(0).permutation(patches)[: side**2]
    mosaic = patches.reshape(side, side, 8, 8).transpose(0, 2, 1, 3).reshape(8 * side, 8 * side)
    points = []
    for quality in QUALITIES:
        content = encode(np.round(255 * mosaic).astype(np.uint8), quality)
        error = np.asarray(Image.open(io.BytesIO(content))) / 255 - mosaic
        points.append(
            {"name": "JPEG", "bits": 8 * len(content) / side**2, "mse": (error**2).mean()}
        )
    pd.DataFrame(points).to_csv("jpeg.csv", index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
