"""The optimal channel of a Gaussian, written in the ways that people write networks."""

import io
import warnings
from collections import OrderedDict

import numpy as np
import onnx
import pytest
import torch
from helpers import graph, linear_graphs
from torch import nn
from torch_helpers import module

from rdbench import Autoencoder, InputError, Mixture, load_source, run, score
from rdbench.scoring.autoencoder import CheckedAutoencoder
from rdbench.scoring.solutions import checked

pytestmark = [
    pytest.mark.usefixtures("sandbox"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning:torch"),
]

VARIANCES, LAM = torch.linspace(1, 4, 16), 10
SOURCE = load_source({"kind": "gaussian", "variances": VARIANCES.tolist()})
ROOT = (VARIANCES - 1 / LAM).sqrt()
GAIN, SCALE = ROOT / VARIANCES, (LAM * VARIANCES) ** -0.5
SPREADS = {
    "log_scale": SCALE.log(),
    "log_variance": 2 * SCALE.log(),
    "scale": SCALE,
    "variance": SCALE**2,
}
ROWS = [(16,), (4, 4), (1, 4, 4), (4, 4, 1)]
LATENTS = [(16,), (4, 2, 2), (16, 1, 1), (1, 4, 4)]


def idle_layer(kind):
    """A layer from 16 values to 16, whose output will be multiplied by 0."""
    with warnings.catch_warnings(action="ignore"):
        attention = nn.TransformerEncoderLayer(4, 2, 8, batch_first=True)
        return {
            "none": nn.Identity(),
            "attention": nn.Sequential(nn.Unflatten(1, (4, 4)), attention, nn.Flatten()),
            "weight_norm": nn.utils.weight_norm(nn.Linear(16, 16)),
            "spectral_norm": nn.utils.spectral_norm(nn.Linear(16, 16)),
            "parametrised": nn.utils.parametrizations.weight_norm(nn.Linear(16, 16)),
            "batch_norm": nn.Sequential(nn.BatchNorm1d(16), nn.Dropout()),
            "rms_norm": nn.RMSNorm(16),
            "parallel": nn.DataParallel(nn.Linear(16, 16)),
        }[kind]


class Vae(nn.Module):
    def __init__(self, rows=(16,), latent=(16,), spread="log_scale", result="pair", layer="none"):
        super().__init__()
        self.rows, self.latent, self.result = rows, latent, result
        self.gain = nn.Parameter(GAIN.reshape(rows).clone())
        self.root = ROOT.reshape(latent).clone()  # a plain tensor
        self.spread = nn.Buffer(SPREADS["scale" if "normal" in result else spread].reshape(latent))
        self.layer = idle_layer(layer)

    def encode(self, x):
        assert x.shape[1:] == self.rows
        mean = (x * self.gain).flatten(1)
        mean = (mean + 0 * self.layer(mean)).reshape(-1, *self.latent)
        self.last, self.history = mean, [torch.distributions.Normal(mean, 1)]
        spread = self.spread.expand_as(mean)
        if "normal" in self.result:
            normal = torch.distributions.Normal(mean, self.spread)
            return normal if self.result == "normal" else torch.distributions.Independent(normal, 1)
        if self.result == "stacked":
            return torch.stack([mean.flatten(1), spread.flatten(1)], dim=2)
        return (mean, spread) if self.result == "pair" else torch.cat([mean, spread], dim=1)

    def decode(self, z):
        assert z.shape[1:] == (self.latent if self.result != "stacked" else (16,))
        return (z.flatten(1) * self.root.flatten()).reshape(-1, *self.rows)


class Part(nn.Module):
    def __init__(self, model, method):
        super().__init__()
        self.model, self.method = model, method

    def forward(self, x):
        return getattr(self.model, self.method)(x)


def onnx_file(network, shape, path=None):
    """As its author would export it, with the weights in a side file if there is a `path`."""
    buffer, axes = io.BytesIO(), {"x": {0: "batch"}}
    with warnings.catch_warnings(action="ignore"):
        example = (torch.ones(2, *shape, dtype=next(network.parameters()).dtype),)
        torch.onnx.export(
            network.eval(), example, buffer, dynamo=False, input_names=["x"], dynamic_axes=axes
        )
    if path is None:
        return buffer.getvalue()
    model = onnx.load_from_string(buffer.getvalue())
    onnx.save(
        model, path, save_as_external_data=True, location=f"{path.name}.data", size_threshold=0
    )
    return path


def gap(solution):
    return score(SOURCE, solution, LAM).gap


@pytest.mark.parametrize("seed", range(30))
def test_random_combinations_of_forms_have_no_gap(seed, here, caplog):
    rng = np.random.default_rng(seed)

    def any_of(*choices):
        return choices[rng.integers(len(choices))]

    spread = any_of(*SPREADS)
    layers = ("none", "attention", "weight_norm", "spectral_norm", "parametrised", "batch_norm")
    result = any_of("pair", "joined", "stacked", "normal", "independent normal")
    model = Vae(any_of(*ROWS), any_of(*LATENTS), spread, result, any_of(*layers, "parallel"))
    model.decode(torch.ones(8, *((16,) if result == "stacked" else model.latent)))
    model.encode(torch.randn(8, *model.rows))  # as in training, which leaves activations behind
    encoder, decoder = Part(model, "encode"), Part(model, "decode")
    encoder = any_of(encoder, model.encode, nn.DataParallel(encoder), torch.compile(encoder))
    forms = [decoder, model.decode, torch.compile(model).decode, torch.compile(model.decode)]
    if result != "stacked":
        forms.append(onnx_file(decoder, model.latent, any_of(None, here / "decoder.onnx")))
        model.train()
    standard = Mixture(np.zeros((2, 16)), np.tile(np.eye(16), (2, 1, 1)), [0.3, 0.7])
    prior = any_of((), standard, [-np.eye(16), standard])
    assert gap(Autoencoder(encoder, any_of(*forms), prior, spread=spread)) == pytest.approx(
        0, abs=1e-5
    )
    assert model.training
    assert not [each for each in caplog.records if each.name == "rdbench"]


def test_what_tracing_cannot_export_goes_to_the_current_exporter_quietly(capfd):
    model = Vae(layer="rms_norm", result="normal")
    solution = checked(Autoencoder(model.encode, model.decode), 16)
    assert gap(solution) == pytest.approx(0, abs=1e-5)
    assert capfd.readouterr() == ("", "")
    assert b".py" not in solution.encoder


class Idiomatic(nn.Module):
    """It calls len(), and gives one spread for all rows."""

    def __init__(self):
        super().__init__()
        self.gain, self.log_scale = nn.Parameter(GAIN.clone()), nn.Parameter(SCALE.log())

    def forward(self, x):
        return x.view(len(x), -1) * self.gain, self.log_scale


def test_len_and_a_constant_spread_and_a_scripted_module():
    decoder = nn.Linear(16, 16, bias=False)
    decoder.weight.data = ROOT.diag()
    assert gap(Autoencoder(Idiomatic(), torch.jit.script(decoder))) == pytest.approx(0, abs=1e-5)


def test_a_plain_tensor_counts_as_it_was_when_it_was_yielded():
    model = Vae()
    held = CheckedAutoencoder.held(Autoencoder(model.encode, model.decode))
    model.root *= 9
    assert gap(held) == pytest.approx(0, abs=1e-5)


def test_a_hierarchical_encoder_and_a_prior_take_z_in_its_own_shape():
    def encoder(x, z):
        assert z.shape[1:] == (4, 2, 2)
        return (x * GAIN).view(-1, 4, 2, 2) + 0 * z, 0 * z + SCALE.log().view(4, 2, 2)

    stages = np.arange(16).reshape(4, 2, 2) // 8
    coupling = module(lambda u: (0 * u[:, :, :, :], 0 * u), double=False)
    decoder = Vae(latent=(4, 2, 2)).decode
    solution = Autoencoder(module(encoder, double=False), decoder, [(coupling, stages)], stages)
    assert gap(solution) == pytest.approx(0, abs=1e-5)


def test_channels_last_are_halved_as_the_decoder_needs():
    def encoder(x):
        mean = (x * GAIN).view(-1, 2, 2, 4)
        return torch.cat([mean, 0 * mean + SCALE.log().view(2, 2, 4)], dim=3)

    solution = Autoencoder(module(encoder, double=False), Vae(latent=(2, 2, 4)).decode)
    assert gap(solution) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("spread", ["log_variance", "scale", "variance"])
def test_a_spread_that_is_not_given_is_chosen_and_stored(spread, caplog, cli, write):
    model = Vae(spread=spread)
    assert gap(Autoencoder(model.encode, model.decode)) == pytest.approx(0, abs=1e-5)
    assert f'set spread="{spread}"' in caplog.text
    assert gap(Autoencoder(model.encode, model.decode, spread="log_scale")) > 1
    files = checked(Autoencoder(model.encode, model.decode), 16)
    np.save("rows.npy", SOURCE.sample(samples=1000))
    write("own.yaml", "sources: {rows: {kind: file, path: rows.npy}}")
    np.savez("open.npz", encoder=files.encoder, decoder=files.decoder)
    np.savez("told.npz", encoder=files.encoder, decoder=files.decoder, spread=spread)
    chosen, told = (
        cli(f"score rows {name}.npz --lam 10 --json --name {name} --registry own.yaml")
        for name in ("open", "told")
    )
    assert (spread in chosen.err, "spread" in told.err) == (True, False)
    assert chosen.json["objective"] == told.json["objective"]
    assert cli("verify runs --registry own.yaml --json").json["verified"] == 2


def test_a_run_s_record_says_which_spread_was_taken(here):
    solution = Autoencoder(*linear_graphs(0.99**0.5, -4.6, 0.99**0.5))
    found = run(source="gaussian", lam=100, solver=lambda problem: solution, steps=1, samples=100)
    assert 'set spread="log_variance"' in found.reason[0]
    assert found.gap[0] < 1e-3


def test_a_network_gets_rows_in_their_own_shape():
    """Each row of 4 × 16 is constant along its last axis, which a square of 8 × 8 is not."""

    def encoder(x):
        mean = x[:, 0].mean(2)
        return mean[:, :4], 0 * mean[:, :4] - 3

    x = np.random.default_rng(0).normal(size=(200, 1, 4, 1)).repeat(16, axis=3)
    decoder = module(lambda z: z[:, :, None].expand(-1, 4, 16))
    found = score(x, Autoencoder(module(encoder), decoder, spread="log_scale"), 10)
    assert found.distortion < 0.2


def test_a_side_file_is_put_into_the_stored_solution(here, cli):
    model = Vae(spread="variance")
    (here / "models").mkdir()
    encoder = onnx_file(Part(model, "encode"), (16,), here / "models" / "encoder.onnx")
    solution = Autoencoder(encoder, model.decode, spread="variance")
    (here / "own.yaml").write_text(
        f"sources: {{g: {{kind: gaussian, variances: {VARIANCES.tolist()}}}}}"
    )
    assert score("g", solution, LAM, name="mine", registry="own.yaml").gap < 1e-5
    with pytest.raises(InputError, match="refers to another file; give its path"):
        gap(Autoencoder(encoder.read_bytes(), model.decode))
    (here / "models" / "encoder.onnx.data").rename(here / "outside.data")
    assert cli("verify runs --registry own.yaml --json").json["verified"] == 1
    with pytest.raises(InputError, match="encoder's side file of weights cannot be read"):
        gap(solution)
    leaving = onnx.load(encoder, load_external_data=False)
    for tensor in leaving.graph.initializer:
        tensor.external_data[0].value = "../outside.data"
    encoder.write_bytes(leaving.SerializeToString())
    with pytest.raises(InputError, match="encoder's side file of weights cannot be read"):
        gap(solution)


def test_float16():
    model = Vae().half()
    model.root = model.root.half()
    files = (onnx_file(Part(model, name), (16,)) for name in ("encode", "decode"))
    assert gap(Autoencoder(*files)) == pytest.approx(0, abs=1e-3)
    assert gap(Autoencoder(model.encode, model.decode)) == pytest.approx(0, abs=1e-3)


ENCODER, DECODER = linear_graphs(0.75**0.5, -0.6931471805599453, 0.75**0.5)


def decoder_with(body):
    return graph(f"a = Constant <value = double {{{0.75**0.5}}}> ()\nw = Mul (x, a)\n{body}")


@pytest.mark.parametrize(
    "switch",
    ["t = Constant <value = bool {0}> ()", "on = Constant <value = bool {1}> ()\nt = Not (on)"],
)
def test_a_dropout_that_is_switched_off(switch):
    body = f"{switch}\nr = Constant <value = float {{0.5}}> ()\ny = Dropout (w, r, t)"
    assert score("gaussian", Autoencoder(ENCODER, decoder_with(body)), 4).gap < 1e-9


def edited(model, change):
    model = onnx.load_from_string(model)
    change(model)
    return model


def test_the_newest_file_format_is_read_if_its_operators_are_known():
    decoder = edited(DECODER, lambda model: setattr(model, "ir_version", 99))
    assert score("gaussian", Autoencoder(ENCODER, decoder), 4).gap < 1e-9


def with_batch_of_one(model):
    model.graph.input[0].type.tensor_type.shape.dim[0].dim_value = 1


class LibraryResult(OrderedDict):
    pass


PAIR, TWICE = module(lambda x: (1 * x, 0 * x)), module(lambda z: 2 * z)
NORMAL = torch.distributions.Normal


@pytest.mark.parametrize(
    ("solution", "cause"),
    [
        (
            Autoencoder(edited(ENCODER, with_batch_of_one), DECODER),
            "encoder has a fixed batch size of 1; export it again with a dynamic first axis",
        ),
        (
            Autoencoder(
                ENCODER, edited(DECODER, lambda m: setattr(m.opset_import[0], "version", 99))
            ),
            "decoder cannot be used; check that it has opset 18.*ONNXRuntimeError.*Opset",
        ),
        (
            Autoencoder(module(lambda x: LibraryResult(mu=x, log_var=x)), TWICE),
            r"encoder .* LibraryResult with the keys mu, log_var; .* returns \(mean, spread\)",
        ),
        (Autoencoder(PAIR, module(lambda z: NORMAL(z, 1))), "decoder .* distribution's mean"),
        (
            Autoencoder(module(lambda x: (x + torch.randn_like(x), x, x)), TWICE),
            "encoder has 3 outputs.* the judge draws z itself",
        ),
        (
            Autoencoder(nn.Linear(1, 8), nn.Linear(8, 1)),
            "encoder has 1 output; it must give a mean",
        ),
        (
            Autoencoder(nn.Linear(1, 7), nn.Linear(7, 1)),
            "encoder has 1 output; it must give a mean",
        ),
        (
            Autoencoder(nn.Linear(1, 8), DECODER),
            r"encoder gives z 4 coordinates, but the decoder takes \(m, 1\)",
        ),
        (Autoencoder(ENCODER, DECODER, spread="logvar"), "choose from log_scale, log_variance"),
        (
            Autoencoder(ENCODER, DECODER, spread="scale"),
            "encoder gives a scale that is not above 0",
        ),
        (Autoencoder(ENCODER, DECODER, NORMAL(0, 1)), r"prior is Normal; .*rdbench.Mixture"),
        (Autoencoder(ENCODER, DECODER, [NORMAL(0, 1)]), r"is Normal; .*rdbench.Mixture"),
    ],
)
def test_a_message_blames_the_right_network_and_says_what_to_do(solution, cause, capfd):
    with pytest.raises(InputError, match=cause) as caught:
        score(np.arange(50.0)[:, None], solution, 1)
    assert len(str(caught.value)) < 400
    assert capfd.readouterr() == ("", "")


def test_the_error_of_a_convolution_is_that_of_the_shape_that_it_takes():
    encoder = nn.Sequential(nn.Conv2d(1, 2, 3), nn.Flatten(), nn.Linear(9, 4))
    with pytest.raises(InputError, match=r"inputs \(m, 1, 4, 4\): mat1 and mat2"):
        gap(Autoencoder(encoder, TWICE))
