"""Type aliases shared by the package."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]
StrArray = NDArray[np.str_]
ObjectArray = NDArray[np.object_]
Tail = Literal["upper", "lower", "both"]
RandomState = int | np.random.RandomState | np.random.Generator | None
