"""How many bits do faiss's quantisers spend on real embeddings? See docs/curve.md.

It writes embeddings.npy and queries.npy; faiss.csv, with the errors of the vectors; and
faiss-scores.csv, with those of their scores. It needs: pip install faiss-cpu huggingface-hub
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
    queries = train[:2000]
    np.save("queries.npy", queries)
    points, scores = [], []
    for name in quantisers:
        # "np" skips the polysemous training of PQ, which is slow and does not change the error.
        description = f"{name}np" if name.startswith("PQ") else name
        codec = faiss.index_factory(train.shape[1], description)
        codec.train(train)
        error = codec.sa_decode(codec.sa_encode(test)) - test
        points.append({"name": name, "bits": 8 * codec.sa_code_size(), "mse": (error**2).mean()})
        # `curve` takes a row's error as a mean over its values.
        scores.append(points[-1] | {"mse": ((error @ queries.T) ** 2).mean() / train.shape[1]})
    pd.DataFrame(points).to_csv("faiss.csv", index=False)
    pd.DataFrame(scores).to_csv("faiss-scores.csv", index=False)


if __name__ == "__main__":
    main()
