"""How many bits do faiss's quantisers spend on real embeddings?

pip install faiss-cpu huggingface-hub
python examples/faiss_codecs.py    # writes embeddings.npy and queries.npy
rdbench curve embeddings.npy --against examples/faiss_codecs.py:product_quantiser
"""

import faiss
import numpy as np
from huggingface_hub import hf_hub_download
from safetensors.numpy import load_file

import rdbench

MODEL = "sentence-transformers/all-MiniLM-L6-v2"


def product_quantiser(train, rows, sizes=(12, 24, 48, 96)):
    for size in sizes:  # in bytes
        # "np" skips the polysemous training, which is slow and does not change the error.
        codec = faiss.index_factory(train.shape[1], f"PQ{size}x8np")
        codec.train(train)
        codes = codec.sa_encode(rows)
        yield codes.tobytes(), codec.sa_decode(codes)


def main():
    weights = load_file(hf_hub_download(MODEL, "model.safetensors"))
    np.save("embeddings.npy", weights["embeddings.word_embeddings.weight"])
    np.save("queries.npy", rdbench.load_source("embeddings.npy").sample(samples=4000))


if __name__ == "__main__":
    main()
