"""What the estimators ask of scikit-learn's metadata routing."""

from typing import Any


def request_groups(requests: Any, dependence: Any) -> Any:
    """Ask for `groups` where they are needed, unless they were given an alias.

    The classes decline groups and covariates by default, and so never raise over
    those that were meant for a splitter or another step.
    """
    for method in (requests.fit, requests.score) if dependence == "groups" else ():
        if method.requests.get("groups") is False:
            method.add_request(param="groups", alias=True)
    return requests
