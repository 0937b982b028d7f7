"""Choose how a statistic is calibrated against a null model."""

from functools import partial

from sknormality._support.parallel import single_blas_thread
from sknormality.calibration._anchors import interpolate
from sknormality.calibration._calibration import Calibration
from sknormality.calibration._limit_null import LimitNull
from sknormality.calibration._models import IndependentNormals, NullModel
from sknormality.calibration._monte_carlo import simulate_at, simulate_limit
from sknormality.calibration._null import NullDistribution
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import LimitSampler, Statistic

# How a statistic's parts depend on each other hardly changes beyond this size.
_DEPENDENCE_SIZE = 2_000


def calibrate(
    statistic: Statistic, model: NullModel, n: int, settings: Settings
) -> Calibration[NullDistribution]:
    """Return the calibration of `statistic` on samples of size `n` from `model`."""
    statistic.check_size(n)
    method = settings.method
    with single_blas_thread():
        if method == "limit" or (method == "auto" and n > statistic.limit_above):
            if (limit := limit_calibration(statistic, model, n, settings)) is not None:
                return limit
            if method == "limit":
                raise ValueError(
                    f"{statistic.name} has no limit law with these parameters, so "
                    "calibration='limit' cannot be used. Use 'auto' or 'simulate'."
                )
        # Near its smallest size a null changes fast, and an anchor may be too small.
        is_smooth = statistic.smooth_in_n and n > 4 * statistic.min_samples
        if method == "simulate" or not is_smooth:
            return simulate_at(statistic, model, n, settings)
        fixed = statistic.fixed_at(n) if statistic.fixed_at else statistic
        return interpolate(n, partial(simulate_at, fixed, model, settings=settings))


def limit_calibration(
    statistic: Statistic, model: NullModel, n: int, settings: Settings
) -> Calibration[NullDistribution] | None:
    """Return the calibration by the large-sample law, or None if there is none."""
    if not isinstance(model, IndependentNormals):
        return None
    if statistic.parts:
        limits = [
            limit_calibration(part, IndependentNormals(part.known), n, settings)
            for part in statistic.parts
        ]
        nulls = [limit.null for limit in limits if limit is not None]
        if len(nulls) < len(limits):
            return None
        size = max(_DEPENDENCE_SIZE, statistic.min_samples)
        return Calibration(simulate_at(statistic, model, size, settings).null, nulls)

    law = statistic.limit(n) if statistic.limit else None
    if not isinstance(law, LimitSampler):
        return None if law is None else Calibration(LimitNull(law, statistic.tail))
    at_size = partial(simulate_limit, statistic, law, settings=settings)
    if law.sizes == "anchors":
        return interpolate(n, at_size)
    return at_size(n if law.sizes == "each" else 0)
