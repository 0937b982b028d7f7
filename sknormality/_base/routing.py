"""What the estimators ask of scikit-learn's metadata routing."""

from typing import Any

from sknormality._screening.designs.choose import needs_groups


def dependence_of(estimator: Any) -> Any:
    """Return the dependence in force, of an estimator that may not be valid."""
    selector = getattr(estimator, "selector", estimator)
    own = getattr(selector, "dependence", None)
    return own or getattr(getattr(selector, "test", None), "dependence", None)


class _DefaultRequests:
    """In scikit-learn 1.6, scorers ask this class method and not the public one."""

    def __get__(self, instance: Any, owner: Any) -> Any:
        ask = super(RoutesGroups, owner)._get_default_requests  # type: ignore[misc]
        return ask if instance is None else lambda: _with_groups(ask(), instance)


class RoutesGroups:
    # The classes decline groups and covariates by default, and so never raise over
    # those that were meant for a splitter or another step.
    _get_default_requests = _DefaultRequests()

    def get_metadata_routing(self) -> Any:
        """Return the metadata requests: `groups`, if the dependence needs them.

        Returns
        -------
        MetadataRequest
        """
        return _with_groups(super().get_metadata_routing(), self)  # type: ignore[misc]


def _with_groups(requests: Any, estimator: Any) -> Any:
    """Ask for `groups` where they are needed, unless they were given an alias."""
    if needs_groups(dependence_of(estimator)):
        for method in (requests.fit, requests.score):
            if method.requests.get("groups") is False:
                method.add_request(param="groups", alias=True)
    return requests
