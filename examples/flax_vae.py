"""A convolutional VAE in Flax, trained on `digits`, and exported for rdbench.

pip install flax jax2onnx
python examples/flax_vae.py
"""

import jax
import jax.numpy as jnp
import optax
from flax import nnx
from jax2onnx import to_onnx

import rdbench

LAM, LATENT = 2, 8


class Vae(nnx.Module):
    def __init__(self, rngs):
        self.convolution = nnx.Conv(1, 8, (3, 3), strides=2, rngs=rngs)
        self.dropout = nnx.Dropout(0.05, rngs=rngs)
        self.head = nnx.Linear(128, 2 * LATENT, rngs=rngs)
        self.hidden, self.out = nnx.Linear(LATENT, 64, rngs=rngs), nnx.Linear(64, 64, rngs=rngs)

    def encode(self, images):
        """The mean and the log-variance, side by side."""
        features = self.dropout(nnx.silu(self.convolution(images)))
        return self.head(features.reshape(images.shape[0], -1))

    def decode(self, z):
        return nnx.sigmoid(self.out(nnx.silu(self.hidden(z)))).reshape(z.shape[0], 8, 8, 1)


@nnx.jit
def step(model, optimiser, images, key):
    def loss(model):
        mean, log_variance = jnp.split(model.encode(images), 2, axis=1)
        z = mean + jnp.exp(log_variance / 2) * jax.random.normal(key, mean.shape)
        rate = (mean**2 + jnp.exp(log_variance) - 1 - log_variance).sum() / 2
        return (rate + LAM * ((images - model.decode(z)) ** 2).sum() / 2) / len(images)

    optimiser.update(model, nnx.grad(loss)(model))


x = jnp.asarray(rdbench.load_source("digits").sample()).reshape(-1, 8, 8, 1)
model = Vae(nnx.Rngs(0))
optimiser = nnx.Optimizer(model, optax.adam(0.005), wrt=nnx.Param)
for key in jax.random.split(jax.random.key(0), 1000):
    step(model, optimiser, x, key)

model.eval()
encoder = to_onnx(model.encode, [("B", 8, 8, 1)])
decoder = to_onnx(model.decode, [("B", LATENT)])
solution = rdbench.Autoencoder(encoder, decoder, spread="log_variance")
print(rdbench.score("digits", solution, LAM, name="flax-vae", out="entries"))
