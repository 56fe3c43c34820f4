"""The error ½ (x−y)ᵀ W (x−y), which is the squared error of the rows times the root of W."""

from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import model_validator

from rdbench.files.matrices import GivenMatrix
from rdbench.files.matrix_files import square_or_diagonal
from rdbench.files.options import Reading
from rdbench.files.reading import as_rows, read
from rdbench.interface import Array, InputError, Spec

# A matrix in single precision or in text may be off by this share of its largest entry.
ROUNDING = 1e-5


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
            self._spectra[dim] = self._decomposed(dim)
        return self._spectra[dim]

    @cached_property
    def _spectra(self) -> dict[int, tuple[Array, Array]]:
        return {}

    def _decomposed(self, dim: int) -> tuple[Array, Array]:
        weight = (
            self._of_queries(dim) if self.weight is None else square_or_diagonal(self.weight, dim)
        )
        if weight.shape not in ((dim,), (dim, dim)):
            raise InputError(
                f"the weight has the shape {weight.shape}, and a row has {dim} values; give a "
                f"{dim} × {dim} matrix, or its diagonal"
            )
        if not np.isfinite(weight).all():
            raise InputError(
                "the weight holds NaN or an infinite value; every entry must be finite"
            )
        asymmetry = abs(weight - weight.T).max()
        if asymmetry > ROUNDING * abs(weight).max():
            raise InputError(
                f"the weight is not symmetric: it is {asymmetry:.3g} from its transpose"
            )
        if weight.ndim == 1:
            values = weight
            axes = np.eye(dim)
            tolerance = 0.0
        else:
            values, axes = np.linalg.eigh((weight + weight.T) / 2)
            tolerance = ROUNDING * values.max()
        if values.min() < -tolerance or values.max() < 0:
            raise InputError(
                f"the weight is not positive semi-definite: an eigenvalue is {values.min():.3g}"
            )
        return np.maximum(values, 0), axes

    def _of_queries(self, dim: int) -> Array:
        if isinstance(self.queries, Path):
            rows = read(self.queries, Reading()).rows
        else:
            rows = as_rows(self.queries, "queries")
        if rows.shape[1] != dim:
            raise InputError(
                f"a query has {rows.shape[1]} values and a row has {dim}; they must agree. A query "
                "is a vector that rows are multiplied by, so for a layer's weights it is an input "
                "of the layer, and a row holds the weights of one output. If the file has those in "
                "its columns, set the option `transpose`"
            )
        return np.asarray(rows.T @ rows / len(rows))
