"""The types of solution that a solver can yield."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Atoms:
    """A discrete reproduction distribution. With n atoms, a converged rate cannot pass log n.

    Attributes:
        points: n × d.
        weights: n numbers that sum to 1. By default they are equal.
    """

    points: Any
    weights: Any = None


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of Gaussians, for squared error. Its rate has no ceiling.

    Attributes:
        means: n × d.
        factors: n × d × r. A Gaussian with the factor A has the covariance A Aᵀ.
        weights: n numbers that sum to 1. By default they are equal.
    """

    means: Any
    factors: Any
    weights: Any = None


@dataclass(frozen=True, eq=False)
class Tree:
    """A mixture of K^B Gaussians, for squared error: B blocks of b coordinates, with K states each.

    The blocks' states form a Markov tree, and each block is Gaussian given its state. A
    reproduction is `centre` + `basis` · (the blocks, end to end).

    Attributes:
        means: B × K × b.
        factors: B × K × b × r. A state with the factor A has the covariance A Aᵀ.
        parents: B integers. Block 0 is the root, with the parent −1; otherwise `parents[i] < i`.
        transitions: B × K × K. `transitions[i, s]` is the distribution of block i's state when
            its parent is in state s. The root's is `transitions[0, 0]`.
        basis: d × Bb, with orthonormal columns. A column of zeros pads a block that has
            fewer than b coordinates. By default, the identity.
        centre: d numbers. By default, 0.
    """

    means: Any
    factors: Any
    parents: Any
    transitions: Any
    basis: Any = None
    centre: Any = None


@dataclass(frozen=True, eq=False)
class Autoencoder:
    """Neural networks that the judge runs itself, for squared or absolute error.

    A network is a `torch.nn.Module`, a method of one, or an ONNX model as bytes or a path. The
    latent z has k coordinates, and a reproduction is the decoder's output for a z from the prior.
    Rows may be flat or have their own shape, and z may have any shape.

    Attributes:
        encoder: from rows, m × d, to the mean and the spread of a Gaussian z, each m × k. It may
            also give the two side by side in one tensor, or a `torch.distributions.Normal`.
        decoder: from z to reproductions, m × d.
        prior: the layers of a flow that takes u = z to N(0, I), in order. A layer is a k × k
            matrix M, for u ← u M; or a pair `(network, stages)`, whose network gives a shift and
            a log-scale, for u ← shift + u · exp(log-scale). `stages` are k integers, and a
            coordinate's shift and log-scale may depend only on coordinates of lower stages.
            A `Mixture`, as the last item or alone, takes the place of N(0, I).
        stages: the same for a hierarchical encoder, which then has z as its second input.
        spread: what the encoder's second output is: `"log_scale"`, `"log_variance"`, `"scale"`
            or `"variance"`. By default, the one that scores best on training rows.
    """

    encoder: Any
    decoder: Any
    prior: Sequence[Any] | Mixture = ()
    stages: Any = None
    spread: str | None = None


@dataclass(frozen=True, eq=False)
class Predictor:
    """A sequential channel for signals, under squared error. It can be scored at any slope.

    The network reproduces one row in stages. In each, it calls `y = draw(u, logits, means,
    variances)`. The judge then draws y from the best channel of that Gaussian mixture for the
    values u, under the cost ½(u − y)², and adds up the rate. u may depend on the row in any way.
    The mixtures and the reproduction may depend on it only through earlier draws.

    Attributes:
        network: a `torch.nn.Module`, or a method of one, that takes `(x, lam, draw)` and returns
            the reproduction. x is one row, with a first axis of length 1. A mixture's tensors have
            the components on their first axis, and the shape of u after it. It may also be an
            ONNX model, as bytes or a path.
    """

    network: Any


@dataclass(frozen=True, eq=False)
class Channel:
    """A random map from rows to reproductions, whose rate the judge must take on trust.

    Attributes:
        apply: takes m × d rows and a seed. It returns the m × d reproductions, and the m rates in
            nats. It is called only after the solver's run is over.
    """

    apply: Callable[[Array, int], tuple[Any, Any]]


Reproduction = Atoms | Mixture | Tree | Autoencoder | Predictor
Solution = Reproduction | Channel

AnyReproduction = TypeVar("AnyReproduction", bound=Reproduction)
_SETTLED: WeakValueDictionary[int, Reproduction] = WeakValueDictionary()


def settled(solution: AnyReproduction) -> AnyReproduction:
    """Promise that a solution will not change. The clock then copies it once, not at every yield.

    A solver that breaks the promise gains nothing, because only the first copy is scored.
    """
    _SETTLED[id(solution)] = solution
    return solution


def is_settled(solution: object) -> bool:
    return id(solution) in _SETTLED
