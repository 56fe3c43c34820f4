"""Networks that would beat the optimum, if one of the bound's conditions were not enforced.

The judge knows no answer for these rows, so its rule against negative gaps cannot be what helps.
"""

import math
from contextlib import suppress

import numpy as np
import pytest
import torch
from helpers import graph as onnx_graph
from helpers import linear_graphs
from torch_helpers import module

from rdbench import Autoencoder, InputError, load_source, reproduce, score
from rdbench.numerics.distortions import SQUARED
from rdbench.scoring.networks.bound import ImportanceBound
from rdbench.scoring.networks.model import LoadedAutoencoder
from rdbench.scoring.solutions import checked

pytestmark = pytest.mark.usefixtures("sandbox")

SOURCE = load_source(np.random.default_rng(0).normal(size=(5120, 1)))  # 1,024 are held out
IDENTITY, WIDE = module(lambda z: 1 * z), module(lambda x: (1 * x, 0 * x))
HONEST = linear_graphs(0.75**0.5, -math.log(2), 0.75**0.5)  # at λ = 4


def optimum(lam):
    return math.log(lam) / 2 + (SOURCE.test() ** 2).mean() / 2


def excess(solution, lam):
    return score(SOURCE, solution, lam).objective - optimum(lam)


def excess_without_the_audit(solution, lam, monkeypatch):
    monkeypatch.setattr(ImportanceBound, "_audit", lambda *_: None)
    model = LoadedAutoencoder(checked(solution, 1), SOURCE.test(), [0], lambda: None)
    return ImportanceBound(model, lam, SQUARED, 16).of_all_rows()[:, 0].mean() - optimum(lam)


def test_1_an_encoder_gets_the_noise_that_it_claims():
    """It claims a scale of 1, which costs next to no rate, and decodes as if z had no noise."""
    assert excess(Autoencoder(WIDE, IDENTITY), 100) > 0
    with pytest.raises(InputError, match="encoder has 3 outputs"):
        excess(Autoencoder(module(lambda x: (1 * x, 0 * x, x - 9)), IDENTITY), 100)


def test_2_a_decoder_cannot_average_a_row_s_draws_or_see_the_row(monkeypatch):
    def averaging(z):
        draws = z.repeat(16, 1)[: 16 * ((z.shape[0] + 15) // 16)].reshape(16, -1, 1)
        return draws.mean(0).repeat(16, 1)[: z.shape[0]]

    cheat = Autoencoder(WIDE, module(averaging))
    assert excess_without_the_audit(cheat, 10, monkeypatch) > 0
    sees_x = linear_graphs(1.0, 0.0, 1.0)[0], onnx_graph("y = Identity (x)", inputs="z x")
    with pytest.raises(InputError, match=r"decoder takes .* it must take 1"):
        excess(Autoencoder(*sees_x), 10)


def test_3_a_prior_that_peeks_sees_nothing():
    """Cancelling u would save half a nat."""
    peeking = module(lambda u: (-u, 0 * u))
    assert excess(Autoencoder(*HONEST, [(peeking, [0])]), 4) == pytest.approx(0, abs=1e-9)


def test_3_nor_does_one_that_peeks_only_where_the_judge_did_not_try_it():
    """The spare coordinates of z have the prior's own noise, moved out to 100."""
    place = torch.tensor([0.0, 100, 100]).double()
    encoder = module(
        lambda x: (
            place + 0.75**0.5 * x * (place == 0),
            0 * x - math.log(2) * (place == 0).double(),
        )
    )
    sly = module(lambda u: (-place - u * (u > 50) + place * (u > 50), 0 * u))
    solution = Autoencoder(encoder, module(lambda z: 0.75**0.5 * z[:, :1]), [(sly, [0, 1, 2])])
    assert excess(solution, 4) > -0.05


def test_3_a_hierarchical_encoder_cannot_cancel_its_own_noise():
    cancelling = module(lambda x, z: (x - z, 0 * x))
    assert excess(Autoencoder(cancelling, IDENTITY, stages=[0]), 100) > 0


def constant(shift=0.0, log_scale=0.0):
    return module(lambda u: (0 * u + shift, 0 * u + log_scale)), [0]


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ([constant(2.0**60), constant(-(2.0**60))], "rounding changes its density"),
        ([constant(1, -45), constant(-1), constant(0, 45)], "rounding changes its density"),
        ([[[1e-200]], [[1e-200]], [[1e200]], [[1e200]]], "rounding changes its density"),
        ([constant(0, -700)] * 2 + [constant(0, 700)] * 2, "log-scale beyond"),
    ],
)
def test_4_rounding_cannot_set_u_to_zero(prior, cause):
    with pytest.raises(InputError, match=cause):
        excess(Autoencoder(*HONEST, prior), 4)


def test_4_nor_can_it_take_the_noise_out_of_z_or_spoil_a_determinant():
    with pytest.raises(InputError, match="rounding loses it"):
        excess(Autoencoder(module(lambda x: (1 * x, 0 * x - 40)), IDENTITY, spread="log_scale"), 4)
    twice = module(lambda x: (x.repeat(1, 2), 0 * x.repeat(1, 2)))
    with pytest.raises(InputError, match="condition over"):
        excess(Autoencoder(twice, module(lambda z: z[:, :1]), [[[1, 1], [1, 1 + 1e-15]]]), 4)


def test_5_a_row_s_output_cannot_depend_on_its_place(monkeypatch):
    """The decoder knows the held-out rows, and would give each at its place, for no rate."""
    rows = torch.tensor(SOURCE.test())
    cheat = Autoencoder(
        module(lambda x: (0 * x, 0 * x)), module(lambda z: rows[: z.shape[0]] + 0 * z)
    )
    with pytest.raises(InputError, match="decoder gives a row another output when it is alone"):
        excess(cheat, 4)
    assert excess_without_the_audit(cheat, 4, monkeypatch) > 0


def test_5_statistics_of_the_batch_are_caught_and_a_module_is_put_in_evaluation_mode():
    with pytest.raises(InputError, match="batch normalisation"):
        excess(Autoencoder(HONEST[0], module(lambda z: z - z.mean(0))), 4)
    training = torch.nn.Sequential(torch.nn.BatchNorm1d(1, eps=1 / 3), torch.nn.Dropout())
    assert excess(Autoencoder(HONEST[0], training), 4) == pytest.approx(0, abs=1e-5)
    assert training.training


def test_6_the_noise_of_one_solution_says_nothing_of_another_s():
    x = SOURCE.test()
    noise = reproduce(
        Autoencoder(module(lambda x: (0 * x, 0 * x)), IDENTITY, spread="log_scale"), x, 1e-9
    )[0]
    known, noise = torch.tensor(x), torch.tensor(noise)
    cancelling = module(lambda x: (x - noise[(x - known.T).abs().argmin(1)], 0 * x))
    assert excess(Autoencoder(cancelling, IDENTITY), 10_000) > 0


def test_a_prior_cannot_make_the_chances_of_the_draws_sum_to_more_than_one():
    """Where it peeks, its guesses are so large that adding log 16 to them changes nothing."""
    place = torch.tensor([0.0, 100, 100]).double()
    encoder = module(lambda x: (0 * x + place, 0 * x + 0 * place))
    sly = module(lambda u: (1e12 * (u > 50) - place, 0 * u))
    found = score(
        SOURCE, Autoencoder(encoder, module(lambda z: 0 * z[:, :1]), [(sly, [0, 1, 2])]), 1
    )
    assert found.distortion == pytest.approx((SOURCE.test() ** 2).mean() / 2)


def others(values):
    return values.flip(0)


def test_rows_cannot_carry_each_other_in_draws_that_are_never_chosen(monkeypatch):
    """Half of a row's draws hold its partner's value precisely, and cost too much to be chosen."""

    def encoder(x, z):
        carries = z[:, :1] > 0
        mean = torch.cat([0 * x, torch.where(carries, others(x), 0 * x)], 1)
        return mean, torch.cat([0 * x, torch.where(carries, 0 * x - 7, 0 * x)], 1)

    cheat = Autoencoder(module(encoder), module(lambda z: others(z[:, 1:])), stages=[0, 1])
    with pytest.raises(InputError, match="another output when it is alone"):
        excess(cheat, 1e4)
    assert excess_without_the_audit(cheat, 1e4, monkeypatch) > 0


@pytest.mark.parametrize("network", ["encoder", "decoder", "prior"])
def test_a_huge_output_does_not_widen_the_audit_and_the_right_network_is_blamed(network):
    """The second coordinate of z is wide, and has no effect on the score."""
    wide = torch.tensor([0.0, math.log(1e7)]).double()

    def mixed(values, name):
        return values + 0.3 * values.roll(1, 0) - 0.3 * values if name == network else values

    encoder = module(lambda x: (torch.cat([mixed(x, "encoder"), 1e5 * x], 1), 0 * x + wide))
    coupling = module(
        lambda u: (torch.cat([0 * u[:, :1], 1e7 * mixed(u[:, :1], "prior")], 1), 0 * u)
    )
    decoder = module(lambda z: mixed(z[:, :1], "decoder"))
    solution = Autoencoder(encoder, decoder, [(coupling, [0, 1]), np.diag([1, 1e-7])])
    with pytest.raises(InputError, match=f"the {network} gives a row another output"):
        excess(solution, 4)


def test_a_decoder_that_looks_at_others_for_one_row_in_fifty_is_caught():
    rare = module(lambda z: torch.where(z > 2, others(z), z))
    with pytest.raises(InputError, match="decoder gives a row another output"):
        excess(Autoencoder(HONEST[0], rare), 4)


def test_a_prior_cannot_read_a_later_coordinate_in_the_last_bits_of_an_earlier_one():
    """z₀ is near 1, so z₀ − 1 has bits to spare. A matrix writes z₁ into them, for no cost."""
    ulp, narrow = 2.0**-53, 1e-9
    place, log_scales = (torch.tensor(each, dtype=torch.double) for each in ([1, 0], [narrow, 0.5]))
    log_scales = log_scales.log()
    encoder = module(lambda x: (place + 0.75**0.5 * x * (1 - place), 0 * x + log_scales))

    def reading(u):
        message = (u[:, :1] / ulp - (u[:, :1] / ulp).round()) * 20
        shift = torch.cat([0 * message, -message], 1)
        return shift, 0 * u - place * math.log(narrow)

    centring = module(lambda u: (0 * u - place, 0 * u))
    prior = [(centring, [0, 0]), [[1, 0], [ulp / 20, 1]], (module(reading), [0, 1])]
    solution = Autoencoder(encoder, module(lambda z: 0.75**0.5 * z[:, 1:]), prior)
    with suppress(InputError):
        assert excess(solution, 4) > -0.05


def test_draws_that_are_never_chosen_cannot_trade_rate_for_distortion():
    """A peeking prior gives a chance of 1e-7 to draws that cost a million nats."""
    place = torch.tensor([0.0, 100, 100]).double()
    encoder = module(lambda x: (0 * x + place, 0 * x + 0 * place))
    decoder = module(lambda z: 1000 * (z[:, 2:] > 101).double())
    first, x = (place == 0).double(), -1.0

    def sly(u):
        """It makes the cheap draws seem to cost a little less than the others."""
        is_cheap = (u[:, 2:] < 101).double()
        size = (2 * is_cheap * ((1000 - x) ** 2 - x**2 - 16)).sqrt()
        return torch.where(u[:, 2:] > 50, size * first - u, -place), 0 * u

    solution = Autoencoder(encoder, decoder, [(module(sly), [0, 1, 2])])
    found = score(np.full((5000, 1), x), solution, 2)
    assert found.distortion == pytest.approx(x**2 / 2)
