"""A convolutional VAE in Keras, trained on `digits`, and exported for rdbench.

pip install keras tensorflow tf2onnx
python examples/keras_vae.py
"""

import keras
from keras import layers, ops

import rdbench

LAM, LATENT = 2, 8

keras.utils.set_random_seed(0)
images = keras.Input((8, 8, 1))
features = layers.Conv2D(8, 3, strides=2, padding="same", activation="silu")(images)
features = layers.Dropout(0.05)(layers.Flatten()(features))
encoder = keras.Model(images, [layers.Dense(LATENT)(features), layers.Dense(LATENT)(features)])
decoder = keras.Sequential(
    [
        keras.Input((LATENT,)),
        layers.Dense(128, activation="silu"),
        layers.Reshape((4, 4, 8)),
        layers.Conv2DTranspose(1, 3, strides=2, padding="same", activation="sigmoid"),
    ]
)


class Vae(keras.Model):
    def __init__(self):
        super().__init__()
        self.encoder, self.decoder, self.seeds = encoder, decoder, keras.random.SeedGenerator(0)

    def call(self, images):
        mean, log_variance = self.encoder(images)
        noise = keras.random.normal(ops.shape(mean), seed=self.seeds)
        reproductions = self.decoder(mean + ops.exp(log_variance / 2) * noise)
        rate = ops.sum(mean**2 + ops.exp(log_variance) - 1 - log_variance, axis=1) / 2
        error = ops.sum((images - reproductions) ** 2, axis=(1, 2, 3)) / 2
        self.add_loss(ops.mean(rate + LAM * error))
        return reproductions


model = Vae()
model.compile(keras.optimizers.Adam(0.005))
x = rdbench.load_source("digits").sample().reshape(-1, 8, 8, 1)
model.fit(x, batch_size=128, epochs=100, verbose=0)

for network, path in ((encoder, "encoder.onnx"), (decoder, "decoder.onnx")):
    network.export(path, format="onnx")
solution = rdbench.Autoencoder("encoder.onnx", "decoder.onnx", spread="log_variance")
print(rdbench.score("digits", solution, LAM, name="keras-vae", out="entries"))
