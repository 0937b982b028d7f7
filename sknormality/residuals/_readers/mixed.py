"""Linear mixed models: their errors, or their predicted random effects.

With V the fitted covariance in units of the errors' variance, W = V^(-1/2), and Q an
orthonormal basis of WX, r = (I - QQ')Wy is a projection of independent normals. The
errors are Wr, and the effects GZ'Wr. Each is divided by its standard deviation.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import orth

from sknormality._model_checks.fit import ModelFit, ModelTraits
from sknormality._screening.values.rounded_targets import target_resolutions
from sknormality._support.typing import (
    FloatArray,
    IntArray,
    StatsmodelsResult,
    TableLike,
)
from sknormality.calibration._models.predicted import PredictedNormals

# A variance that was estimated as 0 still has effects, in the limit.
_LEAST_VARIANCE = 1e-8
_NO_SPREAD = 1e-9  # share of variance left where the fixed effects fit a value exactly


class _Covariance(NamedTuple):
    """V = I + B diag(`values`) B', where B = Z `axes` has orthonormal columns."""

    Z: sparse.csr_array
    axes: sparse.csr_array
    values: FloatArray
    #: For each column of Z, the random effect that it is a level of.
    kinds: IntArray

    def kernel(self, power: float) -> sparse.csr_array:
        """Return K, where V^power = I - Z K Z'."""
        shares = -np.expm1(power * np.log1p(self.values))
        return self.axes @ sparse.diags_array(shares) @ self.axes.T


def read_mixed(result: StatsmodelsResult, effects: str) -> ModelFit:
    """Read the errors of a MixedLM, or its random effects if `effects` is "random"."""
    model, V = result.model, _covariance(result)
    right = (V.kernel(-0.5) @ V.Z.T).tocsr()
    X = model.exog / np.maximum(np.linalg.norm(model.exog, axis=0), 1e-300)

    def whiten(x: FloatArray) -> FloatArray:
        return x - V.Z @ (right @ x)

    Q = orth(whiten(X)) if X.size else X
    r = whiten(model.endog - model.exog @ np.asarray(result.fe_params))
    r -= Q @ (Q.T @ r)
    if effects == "random":
        names = [*model.data.exog_re_names][: model.k_re] if model.k_re else []
        return _read_effects(V, Q, r, [*names, *model.exog_vc.names])
    variances = 1 - (V.Z @ V.kernel(-1) * V.Z).sum(axis=1)
    outer, rows = _scaling(variances, np.sum(whiten(Q) ** 2, axis=1))
    values = np.full((r.size, 1), np.nan)
    values[rows, 0] = outer @ whiten(r)
    null = partial(PredictedNormals, Q, V.Z, right, outer)
    note = (
        "The errors of MixedLM were tested, with p-values that come from its "
        "fitted covariance."
    )
    resolution = target_resolutions(np.asarray(model.endog, dtype=float)[:, None])
    # Unlike the predicted effects, the fixed part is uncorrelated with the errors.
    fixed_part = model.exog @ np.asarray(result.fe_params)
    return ModelFit(
        values,
        (note,),
        ModelTraits(is_as_measured=False),
        null_models=[null],
        predictions=fixed_part[:, None],
        cell_widths=resolution * np.sqrt(variances)[:, None],
    )


def _read_effects(
    V: _Covariance, Q: FloatArray, r: FloatArray, names: list[str]
) -> ModelFit:
    """Read the predicted random effects, with a column for each of `names`.

    Q has shape (n_rows, rank of X), and r (n_rows,). The effects depend on r only
    through B'r, which is far shorter.
    """
    F, t = V.axes.T @ (V.Z.T @ Q), V.axes.T @ (V.Z.T @ r)
    gains = V.axes @ sparse.diags_array(V.values / np.sqrt(1 + V.values))
    u, lengths, _ = np.linalg.svd(F, full_matrices=False)
    fitted = u * np.sqrt(1 - np.sqrt(np.maximum(1 - lengths**2, 0)))
    nothing = sparse.csr_array((t.size, 1))
    values, models = np.full((np.bincount(V.kinds).max(), len(names)), np.nan), []
    for kind in range(len(names)):
        effect_gains = gains[V.kinds == kind]
        outer, rows = _scaling(
            (effect_gains**2).sum(axis=1), np.sum((effect_gains @ F) ** 2, axis=1)
        )
        values[rows, kind] = outer @ (effect_gains @ t)
        models.append(
            partial(PredictedNormals, fitted, nothing, nothing.T, outer @ effect_gains)
        )
    note = (
        "The random effects of MixedLM were tested, with p-values that come from its "
        "fitted covariance."
    )
    traits = ModelTraits(
        has_additive_errors=False,
        is_as_measured=False,
        ruled_out={"serial": "no_order"},
    )
    return ModelFit(
        values,
        (note,),
        traits,
        names=names,
        null_models=models,
        advice="missing_property",
    )


def _scaling(
    variances: FloatArray, explained: FloatArray
) -> tuple[sparse.csr_array, IntArray]:
    """Return the matrix that standardises the values that vary, and their positions.

    Both arguments have shape (n_values,). A value's variance after the fit is
    `variances` minus the part that is `explained` by the fixed effects.
    """
    rows = np.flatnonzero(variances - explained > _NO_SPREAD * variances)
    entries = 1 / np.sqrt((variances - explained)[rows]), (np.arange(rows.size), rows)
    return sparse.csr_array(entries, shape=(rows.size, variances.size)), rows


def _covariance(result: StatsmodelsResult) -> _Covariance:
    """Decompose the fitted covariance, one group's block at a time."""
    model, k = result.model, result.model.k_re
    sizes = np.sqrt(np.mean(model.exog_re**2, axis=0)) if k else np.ones(0)
    variances, eigenvectors = np.linalg.eigh(
        np.asarray(result.cov_re) * np.outer(sizes, sizes) / result.scale
    )
    root = (
        eigenvectors * np.sqrt(np.maximum(variances, _LEAST_VARIANCE)) / sizes[:, None]
    )
    components = np.sqrt(np.maximum(result.vcomp / result.scale, _LEAST_VARIANCE))
    blocks, axes, values, kinds = [], [], [], []
    for i in range(model.n_groups):
        parts = [_dense(mats[i]) for mats in model.exog_vc.mats]
        widths = [part.shape[1] for part in parts]
        Z = np.hstack([model.exog_re_li[i], *parts] if k else parts)
        factor = np.diag(np.append(np.ones(k), components.repeat(widths)))
        factor[:k, :k] = root
        eigenvalues, eigenvectors = np.linalg.eigh(factor.T @ (Z.T @ Z) @ factor)
        kept = eigenvalues > 1e-13 * eigenvalues.max(initial=0)
        blocks.append(Z)
        axes.append(factor @ eigenvectors[:, kept] / np.sqrt(eigenvalues[kept]))
        values.append(eigenvalues[kept])
        kinds.append(np.arange(k + len(parts)).repeat([1] * k + widths))
    order = np.concatenate([model.row_indices[label] for label in model.group_labels])
    full_Z = _block_diagonal(blocks)[np.argsort(order)]
    return _Covariance(
        full_Z, _block_diagonal(axes), np.concatenate(values), np.concatenate(kinds)
    )


def _dense(matrix: TableLike) -> FloatArray:
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def _block_diagonal(blocks: list[FloatArray]) -> sparse.csr_array:
    matrix = sparse.csr_array(sparse.block_diag([*blocks, sparse.coo_array((0, 0))]))
    matrix.eliminate_zeros()
    return matrix
