"""Warning classes, one for each cause."""

__all__ = [
    "BadReadWarning",
    "CacheWarning",
    "DependenceWarning",
    "EmptySelectionWarning",
    "ErrorLawWarning",
    "ExtrapolationWarning",
    "MissingLabelWarning",
    "OutOfRangeWarning",
    "PluginWarning",
    "SlowSimulationWarning",
    "SuspectDataWarning",
    "TiesWarning",
    "UntestableColumnWarning",
]


class UntestableColumnWarning(UserWarning):
    """Some columns could not be tested, and their results are NaN.

    See Also
    --------
    NormalitySelector : Its `status_` says why a column was not tested.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import UntestableColumnWarning
    >>> warnings.simplefilter("ignore", UntestableColumnWarning)
    """


class BadReadWarning(UserWarning):
    """A frame looks as if its file was read with the wrong separator or header.

    The message names the cause, and gives the call that reads the file correctly.

    See Also
    --------
    NormalitySelector : Tests every column of a table, with verdicts and advice.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import BadReadWarning
    >>> warnings.simplefilter("error", BadReadWarning)
    """


class TiesWarning(UserWarning):
    """Some columns are rounded so coarsely that rounding alone can cause rejection.

    See Also
    --------
    BaseNormalityTest : Its ``ties="jitter"`` allows for rounding.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import TiesWarning
    >>> warnings.simplefilter("error", TiesWarning)
    """


class EmptySelectionWarning(UserWarning):
    """A selector kept no column, so the next step has nothing to work on.

    See Also
    --------
    NormalitySelector : Its `keep` parameter says which columns are kept.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import EmptySelectionWarning
    >>> warnings.simplefilter("error", EmptySelectionWarning)
    """


class CacheWarning(UserWarning):
    """The disk cache could not be written. Results are not affected.

    See Also
    --------
    BaseNormalityTest : Its `memory` parameter names the disk cache.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import CacheWarning
    >>> warnings.simplefilter("ignore", CacheWarning)
    """


class PluginWarning(UserWarning):
    """A test that another package registered could not be loaded.

    See Also
    --------
    available_tests : Lists the names of the tests.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import PluginWarning
    >>> warnings.simplefilter("error", PluginWarning)
    """


class ExtrapolationWarning(UserWarning):
    """An inverse transform gave values far outside its range, or newly negative ones.

    See Also
    --------
    Gaussianizer : Its `inverse_transform` gives this warning.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import ExtrapolationWarning
    >>> warnings.simplefilter("error", ExtrapolationWarning)
    """


class OutOfRangeWarning(UserWarning):
    """A transform took new values far beyond where it takes the training rows.

    See Also
    --------
    Gaussianizer : Its `transform` gives this warning.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import OutOfRangeWarning
    >>> warnings.simplefilter("error", OutOfRangeWarning)
    """


class AmbiguousColumnWarning(UserWarning):
    """An integer was taken as a column's position, but is also another column's name.

    See Also
    --------
    NormalitySelector : Its `write_up` takes a name or a position.
    Gaussianizer : So do its `subset` and a dict of methods.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import AmbiguousColumnWarning
    >>> warnings.simplefilter("error", AmbiguousColumnWarning)
    """


class MissingLabelWarning(UserWarning):
    """Some rows have no class label, and were left out.

    See Also
    --------
    NormalitySelector : With `by_class`, it reads the class labels from y.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import MissingLabelWarning
    >>> warnings.simplefilter("ignore", MissingLabelWarning)
    """


class DependenceWarning(UserWarning):
    """P-values may ignore dependent rows: a series drifts, or groups went unused.

    See Also
    --------
    NormalitySelector : Its `dependence` parameter allows for dependent rows.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import DependenceWarning
    >>> warnings.simplefilter("error", DependenceWarning)
    """


class ErrorLawWarning(UserWarning):
    """A model assumes no error distribution, so its errors need not be normal.

    It is also given if that distribution cannot be told, or if the approximate diffuse
    start of a state space model fails at the scale of the data.

    See Also
    --------
    check_residuals : Checks the residuals of a fitted model.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import ErrorLawWarning
    >>> warnings.simplefilter("ignore", ErrorLawWarning)
    """


class SlowSimulationWarning(UserWarning):
    """A multivariate test starts a long simulation. The message says how long.

    See Also
    --------
    sknormality.multivariate.BaseMultivariateTest : Its `n_resamples` sets the cost.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import SlowSimulationWarning
    >>> warnings.simplefilter("ignore", SlowSimulationWarning)
    """


class SuspectDataWarning(UserWarning):
    """Some values look like missing-value codes or totals, not measurements.

    See Also
    --------
    NormalitySelector : Tests every column of a table, with verdicts and advice.
    Gaussianizer : Transforms the columns that are not normal.

    Examples
    --------
    >>> import warnings
    >>> from sknormality import SuspectDataWarning
    >>> warnings.simplefilter("error", SuspectDataWarning)
    """
