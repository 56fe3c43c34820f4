"""How many bits does plain rounding spend on a language model's layer, and on its cache of keys?

pip install huggingface-hub "tokenizers>=1"
python examples/language_model.py    # writes layer.npy, inputs.npy and keys.npy
rdbench curve layer.npy --read queries=inputs.npy --against examples/language_model.py:rounding
rdbench curve keys.npy --read tile=-1 --read groups=0 --against examples/language_model.py:rounding

keys.npy is texts × heads × tokens × 32. docs/codecs.md says how `tile` changes the question.
"""

import numpy as np

MODEL = "sentence-transformers/all-MiniLM-L6-v2"
HEADS = 12
TOKENS = 128
GROUP = 32  # values that share an offset and a step, each in 16 bits


def rounding(train, rows):
    groups = rows.reshape(-1, GROUP)
    low = groups.min(axis=1, keepdims=True).astype(np.float16)
    for bits in (2, 3, 4):
        step = ((groups.max(axis=1, keepdims=True) - low) / (2**bits - 1)).astype(np.float16)
        levels = np.round((groups - low) / step).clip(0, 2**bits - 1)
        yield bits * rows.size + 32 * len(groups), (low + step * levels).reshape(rows.shape)


def main():
    """The first layer needs no more than the embeddings. Its texts are Python's own help pages."""
    from pydoc_data.topics import topics

    from huggingface_hub import hf_hub_download
    from safetensors.numpy import load_file
    from tokenizers import Tokenizer, Truncation

    weights = load_file(hf_hub_download(MODEL, "model.safetensors"))
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json")).compile()
    cut = {"padding": None, "truncation": Truncation(max_length=TOKENS)}
    encoded = [tokenizer.encode(text, **cut).ids for text in sorted(set(topics.values()))]
    tokens = [each for each in encoded if len(each) == TOKENS]

    def embeddings(name):
        return weights[f"embeddings.{name}"]

    def attention(name):
        return weights[f"encoder.layer.0.attention.self.{name}"]

    x = embeddings("word_embeddings.weight")[tokens] + embeddings("token_type_embeddings.weight")[0]
    x += embeddings("position_embeddings.weight")[:TOKENS]
    x = (x - x.mean(-1, keepdims=True)) / x.std(-1, keepdims=True)
    x = x * embeddings("LayerNorm.weight") + embeddings("LayerNorm.bias")
    keys = x @ attention("key.weight").T + attention("key.bias")
    layer = [attention(f"{name}.weight") for name in ("query", "key", "value")]
    np.save("layer.npy", np.vstack(layer))
    np.save("inputs.npy", x)
    np.save("keys.npy", keys.reshape(len(x), TOKENS, HEADS, -1).transpose(0, 2, 1, 3))


if __name__ == "__main__":
    main()
