"""Static transforms that make a variable's response linear. The model and the weights are in transformed units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from supervisor.arrays import Floats


class Transform(Protocol):
    """An increasing function, which keeps NaN and ±inf as they are."""

    def forward(self, values: Floats) -> Floats: ...

    def inverse(self, values: Floats) -> Floats: ...


class Logarithm:
    def forward(self, values: Floats) -> Floats:
        return np.where(np.isinf(values), values, np.log(np.maximum(values, 1e-300)))

    def inverse(self, values: Floats) -> Floats:
        return np.where(np.isinf(values), values, np.exp(np.minimum(values, 700)))


@dataclass(frozen=True)
class PiecewiseLinear:
    """The end segments carry on beyond the points."""

    measured: Floats
    transformed: Floats

    def forward(self, values: Floats) -> Floats:
        return _along(values, self.measured, self.transformed)

    def inverse(self, values: Floats) -> Floats:
        return _along(values, self.transformed, self.measured)


def _along(values: Floats, x: Floats, y: Floats) -> Floats:
    segment = (np.searchsorted(x, values) - 1).clip(0, len(x) - 2)
    return np.asarray(y[segment] + (values - x[segment]) * (np.diff(y) / np.diff(x))[segment])


class Transforms:
    """Those of a group of variables, applied along an array's first axis. False if there are none."""

    def __init__(self, transforms: Sequence[Transform | None] = ()) -> None:
        self._transforms = {index: transform for index, transform in enumerate(transforms) if transform}

    def __bool__(self) -> bool:
        return bool(self._transforms)

    def forward(self, values: Floats) -> Floats:
        return self._apply("forward", values)

    def inverse(self, values: Floats) -> Floats:
        return self._apply("inverse", values)

    def _apply(self, direction: str, values: Floats) -> Floats:
        if not self._transforms:
            return values
        result = values.astype(float)
        for index, transform in self._transforms.items():
            if index < len(values):  # the inputs' transforms also serve the MVs alone, which come first
                result[index] = getattr(transform, direction)(values[index])
        return result
