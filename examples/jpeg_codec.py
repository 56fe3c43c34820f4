"""How many bits does JPEG spend on a patch of 8 × 8 grey pixels that it must code alone?

rdbench curve kodak --against examples/jpeg_codec.py:shuffled_jpeg
"""

import io

import numpy as np
from PIL import Image

QUALITIES = [20, 40, 60, 80, 90]


def shuffled_jpeg(train, rows):
    # JPEG codes each block's mean against the last one's. A shuffle takes that advantage away.
    order = np.random.default_rng(0).permutation(len(rows))
    strips = np.array_split(np.round(255 * rows[order]).astype(np.uint8), 1 + len(rows) // 8000)
    for quality in QUALITIES:
        files = [io.BytesIO() for _ in strips]
        for strip, file in zip(strips, files, strict=True):
            Image.fromarray(strip.reshape(-1, 8)).save(file, "JPEG", quality=quality, optimize=True)
        decoded = np.concatenate([Image.open(file) for file in files]).reshape(rows.shape)
        yield b"".join(file.getvalue() for file in files), decoded[np.argsort(order)] / 255
