"""A class for each family of curves. `base.py` says what one needs."""

from sknormality.preprocessing._families.base import Curve
from sknormality.preprocessing._families.box_cox import BoxCox, Logarithm
from sknormality.preprocessing._families.quantile import Quantile
from sknormality.preprocessing._families.yeo_johnson import YeoJohnson

#: By the value of `method`, from the simplest on. "auto" tries them in this order.
FAMILIES: dict[str, type[Curve]] = {
    "log": Logarithm,
    "box-cox": BoxCox,
    "yeo-johnson": YeoJohnson,
    "quantile": Quantile,
}
