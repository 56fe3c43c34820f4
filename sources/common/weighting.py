"""The error ½ (x−y)ᵀ W (x−y), which is the squared error of the rows times the root of W."""

from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import model_validator

from rdbench.files.matrices import GivenMatrix
from rdbench.files.matrix_files import square_or_diagonal
from rdbench.files.options import Reading
from rdbench.files.reading import log, read
from rdbench.interface import Array, InputError, Spec

# A matrix in single precision or in text may be off by this share of its largest entry.
ROUNDING = 1e-5
# With so many, the limit for the queries at hand is within 0.04 bits a value of that for new ones.
QUERIES_PER_DIRECTION = 10
LEAST_QUERIES = 8
NEGLIGIBLE = 1e-10  # of the largest eigenvalue


class Weighting(Spec):
    weight: GivenMatrix | None = None
    queries: GivenMatrix | None = None

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if self.weight is not None and self.queries is not None:
            raise InputError("give weight or queries, not both")
        return self

    @property
    def is_weighted(self) -> bool:
        return self.weight is not None or self.queries is not None

    def root(self, dim: int) -> Array:
        """The symmetric root of W, for rows of `dim` values."""
        values, axes = self.spectrum(dim)
        return np.asarray(axes * np.sqrt(values) @ axes.T)

    def spectrum(self, dim: int) -> tuple[Array, Array]:
        """The eigenvalues of W, and its eigenvectors in columns."""
        if dim not in self._spectra:
            self._spectra[dim] = (
                self._of_queries(dim)
                if self.weight is None
                else decomposed(self.weight, dim, "weight")
            )
        return self._spectra[dim]

    @cached_property
    def _spectra(self) -> dict[int, tuple[Array, Array]]:
        return {}

    def _of_queries(self, dim: int) -> tuple[Array, Array]:
        """The spectrum of the mean of qqᵀ over the distribution that the queries come from."""
        assert self.queries is not None
        rows = read(self.queries, Reading(fill="none"))
        # Leading axes are rows, as in batch × position × width.
        if dim not in np.cumprod(rows.shape[::-1]):
            raise InputError(
                f"a query has {rows.shape[-1]} values and a row has {dim}; they must agree. A "
                "query is a vector that rows are multiplied by, so for a layer's weights it is an "
                "input of the layer, and a row holds the weights of one output. If the file has "
                "those in its columns, set the option `transpose`"
            )
        queries = rows.rows.reshape(-1, dim)
        if len(queries) > len(rows.rows):
            log.info("%s queries of %d values", f"{len(queries):,}", dim)
        values, axes = np.linalg.eigh(queries.T @ queries / len(queries))
        rank = int((values > NEGLIGIBLE * values.max()).sum())
        distinct = len(np.unique(queries @ np.random.RandomState(0).standard_normal(dim)))
        if distinct >= QUERIES_PER_DIRECTION * rank or _is_a_basis(queries):
            return np.maximum(values, 0), axes
        advice = (
            f"give {QUERIES_PER_DIRECTION * dim:,} or more. If only these very queries matter, "
            "give QᵀQ / k as `weight` instead"
        )
        if distinct < LEAST_QUERIES:
            raise InputError(
                f"{distinct} different queries are too few to stand for others; {advice}"
            )
        log.warning(
            "%s queries are few for %d values, so their weight was cross-validated, to hold for "
            "new queries too. For a tighter limit, %s.",
            f"{distinct:,}",
            dim,
            advice,
        )
        return _cross_validated(queries)


def decomposed(given: Array | Path, dim: int | None, name: str) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of a positive semi-definite matrix, or of its diagonal."""
    matrix = square_or_diagonal(given, dim)
    dim = dim or len(np.atleast_1d(matrix))
    if matrix.shape not in ((dim,), (dim, dim)):
        raise InputError(
            f"the {name} has the shape {matrix.shape}, and a row has {dim} values; give a "
            f"{dim} × {dim} matrix, or its diagonal"
        )
    if not np.isfinite(matrix).all():
        raise InputError(f"the {name} holds NaN or an infinite value; every entry must be finite")
    asymmetry = abs(matrix - matrix.T).max()
    if asymmetry > ROUNDING * abs(matrix).max():
        raise InputError(f"the {name} is not symmetric: it is {asymmetry:.3g} from its transpose")
    if matrix.ndim == 1:
        values = matrix
        axes = np.eye(dim)
        tolerance = 0.0
    else:
        values, axes = np.linalg.eigh((matrix + matrix.T) / 2)
        tolerance = ROUNDING * values.max()
    if values.min() < -tolerance or values.max() < 0:
        raise InputError(
            f"the {name} is not positive semi-definite: an eigenvalue is {values.min():.3g}"
        )
    return np.maximum(values, 0), axes


def _is_a_basis(queries: Array) -> bool:
    """Whether they are orthogonal and span everything, as no sample does. Then they define W."""
    if queries.shape[0] != queries.shape[1]:
        return False
    products = queries @ queries.T
    squares = products.diagonal()
    return bool(abs(products - np.diag(squares)).max() < ROUNDING * squares.min())


def _cross_validated(queries: Array) -> tuple[Array, Array]:
    """Axes from most of the queries, and the weights along them from the others.

    A few queries leave directions that seem to cost nothing, and that new queries do use.
    """
    from scipy.optimize import isotonic_regression

    _, firsts = np.unique(queries, axis=0, return_index=True)
    distinct = queries[np.sort(firsts)]
    most, others = np.split(distinct, [len(distinct) * 3 // 4])
    seen, axes = np.linalg.eigh(most.T @ most)
    values = ((others @ axes) ** 2).mean(axis=0)
    is_unseen = seen <= NEGLIGIBLE * seen.max()
    if is_unseen.any():
        values[is_unseen] = values[is_unseen].mean()
    values = isotonic_regression(values).x
    total = (queries**2).sum(axis=1).mean()
    return values * total / (values.sum() or 1), axes
