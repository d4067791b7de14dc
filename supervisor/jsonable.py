"""Results as values that strict JSON can hold."""

import math
from typing import Any

import numpy as np


def jsonable(value: Any) -> Any:
    """Arrays become lists, and what is not finite becomes None, which is all that JSON has for it."""
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
