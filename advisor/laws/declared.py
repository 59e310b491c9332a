"""The inputs that a user declares, such as `stats.expon(scale=2)` or `(stats.norm(), 12)`."""

import math
import operator
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from advisor.errors import AdvisorError
from advisor.laws.intervals import discrete_cuts, interval_labels
from advisor.laws.law import Law
from advisor.laws.scipy_laws import random_variable_law, scipy_law
from advisor.space.arrays import Floats

_MULTIVARIATE_NORMAL = type(stats.multivariate_normal(0))


class DeclaredLaw(ABC):
    """One input of a replication, as a function of `size` uniforms."""

    def __init__(self, name: str, shape: tuple[int, ...], discrete: bool) -> None:
        self.name = name
        self.shape = shape
        self.size = math.prod(shape)
        self.discrete = discrete

    @property
    @abstractmethod
    def description(self) -> str: ...

    @property
    @abstractmethod
    def mean(self) -> float | None:
        """The mean of an element, if there is one and all elements share it."""

    @property
    def cuts(self) -> tuple[float, ...]:
        """For a single discrete value, the uniforms at which it moves to the next of `labels`."""
        return ()

    @property
    def labels(self) -> tuple[str, ...]:
        return ()

    @abstractmethod
    def invert(self, uniforms: Floats) -> NDArray[Any]:
        """From count × size uniforms inside (0, 1) to count × shape values."""

    @abstractmethod
    def centre(self, uniforms: Floats, values: NDArray[Any]) -> Floats:
        """count × size independent variables with mean 0 and variance 1, linear in the values if possible."""


class _Independent(DeclaredLaw):
    def __init__(self, name: str, shape: tuple[int, ...], law: Law) -> None:
        super().__init__(name, shape, law.discrete)
        self._law = law

    @property
    def description(self) -> str:
        return self._law.description

    @property
    def mean(self) -> float | None:
        return _common(self._law.mean)

    @cached_property
    def cuts(self) -> tuple[float, ...]:
        return discrete_cuts(self._law) if self.discrete and self.size == 1 and not self._law.shape else ()

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return interval_labels(self.name, self._law, self.cuts)

    def invert(self, uniforms: Floats) -> NDArray[Any]:
        return self._law.invert_by_table(uniforms.reshape(len(uniforms), *self.shape))

    def centre(self, uniforms: Floats, values: NDArray[Any]) -> Floats:
        shape = len(uniforms), *self.shape
        return self._law.centre(uniforms.reshape(shape), values.reshape(shape)).reshape(
            len(uniforms), self.size
        )


class _MultivariateNormal(DeclaredLaw):
    def __init__(self, name: str, shape: tuple[int, ...], means: Floats, covariance: Floats) -> None:
        super().__init__(name, (*shape, len(means)), discrete=False)
        self._means = means
        try:
            self._factor = np.linalg.cholesky(covariance)
        except np.linalg.LinAlgError:  # singular
            variances, axes = np.linalg.eigh(covariance)
            self._factor = (axes * np.sqrt(np.maximum(variances, 0)))[:, ::-1]

    @property
    def description(self) -> str:
        return f"multivariate normal({len(self._means)} dimensions)"

    @property
    def mean(self) -> float | None:
        return _common(self._means)

    def invert(self, uniforms: Floats) -> NDArray[Any]:
        normals = special.ndtri(uniforms).reshape(-1, len(self._means))
        return np.reshape(normals @ self._factor.T + self._means, (len(uniforms), *self.shape))

    def centre(self, uniforms: Floats, values: NDArray[Any]) -> Floats:
        return np.asarray(special.ndtri(uniforms))


def declared_law(name: str, spec: Any) -> DeclaredLaw:
    """Reads a scipy distribution, or a pair of one and a shape."""
    distribution, size = spec if isinstance(spec, tuple | list) and len(spec) == 2 else (spec, None)
    if isinstance(distribution, _MULTIVARIATE_NORMAL):
        return _MultivariateNormal(name, _shape(name, size, ()), distribution.mean, distribution.cov)
    law = _univariate(name, distribution)
    return _Independent(name, _shape(name, size, law.shape), law)


def _univariate(name: str, distribution: Any) -> Law:
    family = getattr(distribution, "dist", distribution)
    try:
        if isinstance(family, stats.rv_continuous | stats.rv_discrete):
            law = scipy_law(family, getattr(distribution, "args", ()), getattr(distribution, "kwds", {}))
        elif hasattr(distribution, "icdf") and not isinstance(distribution, type):
            law = random_variable_law(distribution)
        else:
            raise AdvisorError(
                f"The input {name!r} is a {type(distribution).__name__}, which cannot be declared. Give a "
                "scipy distribution of one variable or a multivariate normal, as in stats.expon(scale=2) or "
                "(stats.norm(), 12). Put a fixed value in params, and draw anything else inside the model."
            )
        if law is not None and not np.isfinite(law.loc + law.scale + _median(law)).all():
            raise ValueError("They must be finite and in range.")
    except (TypeError, ValueError) as error:
        reason = str(error).replace("_parse_args()", "It is")
        raise AdvisorError(
            f"The distribution of the input {name!r} has unusable parameters. {reason}"
        ) from None
    if law is None:
        raise AdvisorError(
            f"The distribution of the input {name!r} has a sampler of its own, so it cannot be inverted. "
            "Draw from it inside the model instead of declaring it."
        )
    return law


def _median(law: Law) -> Any:
    return law.family.quantile(np.float64(0.5), *law.shapes)


def _shape(name: str, size: Any, parameters: tuple[int, ...]) -> tuple[int, ...]:
    if size is None:
        return parameters
    try:
        shape = tuple(map(operator.index, size if np.iterable(size) else [size]))
        if min(shape, default=1) > 0 and np.broadcast_shapes(shape, parameters) == shape:
            return shape
    except (TypeError, ValueError):
        pass
    fit = f", ending in {parameters} to match its parameters" if parameters else ", as in 12 or (3, 4)"
    raise AdvisorError(f"The shape of the input {name!r} is {size!r}. Give positive whole numbers{fit}.")


def _common(means: Any) -> float | None:
    distinct = np.unique(means)
    return float(distinct[0]) if len(distinct) == 1 and np.isfinite(distinct[0]) else None
