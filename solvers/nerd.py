"""NERD (Lei, Hassani and Saeedi Bidokhti 2022, arXiv:2204.01612)."""

import copy
import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from pydantic import PositiveFloat, PositiveInt
from torch import Tensor, nn

from rdbench.interface import Array, Atoms, Problem, budgeted, settled

from .common.distortions import POWERS, SQUARED, Distortion
from .common.frame import Frame
from .common.pace import Pace, is_timed, shortened
from .common.validation import best_so_far
from .networks.coders import Change
from .networks.design import Design, Network, Start
from .networks.layers import perceptron, usual_width
from .networks.manifold_coders import ManifoldDecoder
from .networks.training import minibatch, on_device, train
from .networks.tuning import LOW_RATE

MAX_NOISE_DIM = 32
GAUSSIAN_LR = 0.005  # the peak step from a Gaussian start
RANDOM_LR = 0.03  # the peak step from a random start
LEAST_ATOMS = 1000  # in a step, unless the user says otherwise
MOST_ATOMS = 40_000
WANTED_STEPS = 1000  # the atoms in a step are as many as leave time for this many steps
RESIZING = (10, 20, 30)  # the steps whose time sets the number of atoms
FEW_ATOMS = 2048  # a check uses only this many atoms, if all the draws would not be cheap
CHEAP = 0.03  # a check of all the draws is cheap if it takes less than this share of the budget
# The time kept for the last draw is this many times its expected time. That is estimated from a
# small draw. The full one needs fresh memory, which can make it more than four times slower.
CLOSING_MARGIN = 8.0
LEAST_CLOSING = 0.005  # but at least this share of the budget is kept
MOST_CLOSING = 0.5  # and at most this share
CHECK_PAIRS = 1 << 21  # of rows and atoms at a time, in a check
DIFFERENCES = 1 << 26  # at a time. On CUDA, cdist's gradient holds rows × atoms × columns of them.


class Generator(nn.Module):
    """Gaussian noise to atoms. It starts as the optimum for a Gaussian of the same variances."""

    def __init__(self, frame: Frame, latent: int, width: int) -> None:
        super().__init__()
        variances = torch.tensor(frame.variances).float()
        kept = (1 - 1 / variances.clamp(min=1e-30)).clamp(min=0.02).sqrt()
        self.linear = nn.Parameter(torch.eye(latent, frame.dim) * kept)
        self.correction = perceptron(latent, width, frame.dim)
        self.deviations = nn.Buffer(variances.clamp(min=0).sqrt())

    def forward(self, z: Tensor) -> Tensor:
        return torch.addmm(self.correction(z), z, self.linear) * self.deviations


@budgeted
def solve(
    problem: Problem,
    *,
    n: PositiveInt | None = None,
    draws: PositiveInt | None = 40_000,
    batch: PositiveInt = 512,
    lr: PositiveFloat | None = None,
    width: PositiveInt | None = None,
    latent: PositiveInt | None = None,
    network: Network = "dense",
    start: Start | None = None,
    keep_back: bool = True,
) -> Iterator[Atoms]:
    """Adam on the objective of n fresh atoms from a generator. The solution is `draws` of them.

    Args:
        problem: the training rows, the slope and the budget.
        n: the atoms in a step. By default enough for the rate of a Gaussian, and at least 1,000.
        draws: the atoms in the solution, or None for n.
        batch: rows in a step.
        lr: the peak of a cosine schedule.
        width: of the hidden layers. By default 100 up to 4 dimensions, and 256 above.
        latent: the coordinates of the generator's noise.
        network: `"conv"` needs images.
        start: `"gaussian"` is the optimum of a Gaussian. `"random"` has a bounded output, and is
            the default at high rate for rows that lie near a manifold.
        keep_back: whether to stop early by validation rows.

    Returns:
        Atoms, draws × d, after each step.
    """
    design = Design.of(problem, start, network, keep_back)
    is_free = start is None and design.image is None
    if is_free and design.survey and design.survey.gaussian_rate < LOW_RATE:
        design = Design.of(problem, "gaussian", network, keep_back)  # few axes make steps cheap
    data, x, validation = on_device(problem, keep_back, *POWERS, principal_axes=not design.survey)
    width = width or usual_width(data.frame.dim)
    generator: nn.Module
    if design.survey:
        latent = latent or math.ceil(design.survey.dimension)
        generator = ManifoldDecoder(data.fitting, design.survey, latent, width, design.image)
    else:
        latent = latent or min(data.frame.dim, MAX_NOISE_DIM)
        generator = Generator(data.frame, latent, width)
    generator.to(x.device)
    peak = lr or (RANDOM_LR if design.survey else GAUSSIAN_LR)
    count = n or LEAST_ATOMS
    fixed_noise = torch.randn(draws or n or MOST_ATOMS, latent, device=x.device)

    def validate(atoms: Tensor) -> Array:
        """φ of the validation rows. A chunk of them is large enough to repay reading the atoms."""
        rows = max(1 + CHECK_PAIRS // len(atoms), data.frame.dim)
        chunks = validation.split(rows) if len(validation) else ()
        phi = [potentials(chunk, atoms, data.distortion).cpu().numpy() for chunk in chunks]
        return np.concatenate([[], *phi])

    closing = _share_for_drawing(problem, generator, fixed_noise, data.frame, validate)
    training = shortened(problem, closing)

    def loss() -> Tensor:
        atoms = generator(torch.randn(count, latent, device=x.device))
        return surrogate(minibatch(x, batch), atoms, data.distortion)

    def steps() -> Iterator[None]:
        """Unless n is given, the atoms grow as far as the rate needs and the device allows."""
        nonlocal count
        pace = Pace(training)
        wanted = np.clip(math.exp(min(data.frame.gaussian_rate + 1, 20)), LEAST_ATOMS, MOST_ATOMS)
        steps_left = 0.0  # by the fastest step with this many atoms
        soap = design.survey is not None
        steady = RESIZING[-1] + 1
        updates = train(training, generator.parameters(), loss, peak, soap, steady_after=steady)
        for _ in pace.timed(updates):
            if pace.step and not n and pace.steps <= RESIZING[-1]:
                steps_left = max(steps_left, pace.steps_left)
            if steps_left and pace.steps in RESIZING and is_timed(problem):
                count = int(np.clip(count * steps_left / WANTED_STEPS, LEAST_ATOMS, wanted))
                steps_left = 0.0
            yield

    def check(_: None) -> tuple[tuple[Atoms, nn.Module], Array]:
        noise = fixed_noise[: draws or count]
        atoms = generate(generator, noise[:FEW_ATOMS] if closing else noise)
        return (solution(atoms, data.frame), copy.deepcopy(generator)), validate(atoms)

    for best in best_so_far(training, steps(), check):
        yield best[0]
    if closing:
        yield solution(generate(best[1], fixed_noise[: draws or count]), data.frame)


@torch.no_grad()
def generate(generator: nn.Module, noise: Tensor) -> Tensor:
    return torch.cat([generator(part) for part in noise.split(FEW_ATOMS)])


def _share_for_drawing(
    problem: Problem,
    generator: nn.Module,
    noise: Tensor,
    frame: Frame,
    validate: Callable[[Tensor], Array],
) -> float:
    """The share of the budget to keep for drawing all the atoms at the end.

    Drawing and validating many wide atoms takes seconds. Until the end, a solution then has only
    a few of them. The share is 0 if every check can afford them all.
    """
    if not is_timed(problem) or len(noise) <= FEW_ATOMS:
        return 0.0
    drawing = []
    checking = []
    for _ in range(2):  # the first call sets things up
        began = problem.progress()
        atoms = generate(generator, noise[:FEW_ATOMS])
        solution(atoms, frame)
        drawing.append(problem.progress() - began)
        validate(atoms)
        checking.append(problem.progress() - began)
    scale = len(noise) / FEW_ATOMS
    if scale * min(checking) < CHEAP:
        return 0.0
    return float(np.clip(CLOSING_MARGIN * scale * min(drawing), LEAST_CLOSING, MOST_CLOSING))


def solution(atoms: Tensor, frame: Frame) -> Atoms:
    """In the data's own coordinates. On a GPU they stay there, where the clock's copy is quick."""
    if atoms.device.type == "cpu":
        return frame.atoms(atoms)
    return settled(Atoms(Change(frame, inward=False).to(atoms.device)(atoms)))


def with_ones(x: Tensor) -> Tensor:
    return nn.functional.pad(x, (0, 1), value=1)


def costs(x: Tensor, y: Tensor, distortion: Distortion) -> Tensor:
    assert distortion.power
    return torch.cdist(x, y, p=distortion.power) ** distortion.power / distortion.power


def logits(x: Tensor, y: Tensor, distortion: Distortion) -> Tensor:
    """−ρ(x, y), rows × atoms, up to a term that does not depend on the atoms."""
    if distortion is SQUARED:  # x·y − ‖y‖²/2, as one product
        return with_ones(x) @ torch.hstack([y, -(y * y).sum(1, keepdim=True) / 2]).T
    return -costs(x, y, distortion)


def potentials(x: Tensor, y: Tensor, distortion: Distortion) -> Tensor:
    """φ of each row, up to the same term."""
    found = logits(x, y, distortion)
    top = found.amax(1, keepdim=True)
    return -top[:, 0] - found.sub_(top).clamp_(min=-60).exp_().mean(1).log()


def surrogate(x: Tensor, y: Tensor, distortion: Distortion) -> Tensor:
    """A function of the atoms y with the gradient of L, which is E k_j(X) ∂ρ(X, y_j)/∂y_j."""
    with torch.no_grad():
        k = logits(x, y, distortion).softmax(1)
    if distortion is not SQUARED:
        size = max(1, DIFFERENCES // x.numel())
        parts = zip(y.split(size), k.split(size, 1), strict=True)
        return (torch.cat([_slopes(x, *part, distortion) for part in parts]) * y).sum() / len(x)
    sums = with_ones(x).T @ k  # Σ k x, and Σ k
    gradient = (sums[-1] * y.detach().T - sums[:-1]).T / len(x)
    return (gradient * y).sum()


def _slopes(x: Tensor, y: Tensor, k: Tensor, distortion: Distortion) -> Tensor:
    """Σ k_j(x) ∂ρ(x, y_j)/∂y_j over the rows, for a few atoms."""
    y = y.detach().requires_grad_()
    return torch.autograd.grad((k * costs(x, y, distortion)).sum(), y)[0]
