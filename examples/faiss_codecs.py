"""How many bits do faiss's quantisers spend on real embeddings? See docs/codecs.md.

It writes embeddings.npy and faiss.csv, and needs: pip install faiss-cpu huggingface-hub
"""

import faiss
import numpy as np
import pandas as pd
from huggingface_hub import hf_hub_download
from safetensors.numpy import load_file

import rdbench

MODEL = "sentence-transformers/all-MiniLM-L6-v2"
QUANTISERS = ["PQ12x8", "PQ24x8", "PQ48x8", "PQ96x8", "SQ4"]


def main(quantisers: list[str] = QUANTISERS) -> None:
    weights = load_file(hf_hub_download(MODEL, "model.safetensors"))
    np.save("embeddings.npy", weights["embeddings.word_embeddings.weight"])

    # The codecs get the same split as the curve.
    source = rdbench.load_source("embeddings.npy")
    train, test = (source.sample(split).astype(np.float32) for split in ("train", "test"))
    points = []
    for name in quantisers:
        codec = faiss.index_factory(train.shape[1], name + "np" * name.startswith("PQ"))
        codec.train(train)
        error = codec.sa_decode(codec.sa_encode(test)) - test
        points.append({"name": name, "bits": 8 * codec.sa_code_size(), "mse": (error**2).mean()})
    pd.DataFrame(points).to_csv("faiss.csv", index=False)


if __name__ == "__main__":
    main()
