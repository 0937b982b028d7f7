"""Tests by name: the built-in ones, and those that other packages register."""

import difflib
import re
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from typing import Any

from sklearn.base import clone

from sknormality._support.caller import warn
from sknormality.exceptions import PluginWarning


@dataclass(frozen=True)
class Registry:
    """The subclasses of `base`, with plugins from an entry-point `group`."""

    base: type
    built_in: Mapping[str, type]
    group: str
    #: A built-in name, for messages.
    example: str
    #: Other libraries' names for tests, in letters alone, with what to use here.
    hints: Mapping[str, str] = field(default_factory=dict)

    def names(self) -> list[str]:
        return sorted({*self.built_in, *self._load_plugins()})

    def build(self, name: str, params: Mapping[str, Any]) -> Any:
        if not isinstance(name, str):
            raise ValueError(
                f"name must be a string such as {self.example!r}; got {name!r}."
            )
        cls = self.built_in.get(name) or self._load_plugins(only=name).get(name)
        if cls is None:
            listed = ", ".join(sorted(self.built_in))
            raise ValueError(
                f"There is no test named {name!r}.{self._hint(name)} available_tests() "
                f"lists the names; the built-in ones are {listed}."
            )
        return cls().set_params(**params)

    def resolve(self, test: Any, parameter: str) -> Any:
        """Return a new, unfitted test from a name or an instance."""
        if isinstance(test, str):
            return self.build(test, {})
        if isinstance(test, self.base):
            return clone(test)
        raise ValueError(
            f"{parameter} must be a name from available_tests() or a test instance "
            f"such as {self.built_in[self.example].__name__}(); got "
            f"{reprlib.repr(test)}. Column-wise tests and those of "
            "sknormality.multivariate do not mix."
        )

    def _hint(self, name: str) -> str:
        if hint := self.hints.get(re.sub(r"[\W_]|test", "", name.lower())):
            return f" Did you mean {hint}?"
        close = difflib.get_close_matches(name.lower(), self.built_in, n=1, cutoff=0.5)
        return f" Did you mean {close[0]!r}?" if close else ""

    def _load_plugins(self, only: str | None = None) -> dict[str, type]:
        plugins: dict[str, type] = {}
        for entry in entry_points(group=self.group):
            if only not in (None, entry.name):
                continue
            try:
                if entry.name in self.built_in or entry.name in plugins:
                    raise ValueError("another test has that name")
                cls = entry.load()
                if not (isinstance(cls, type) and issubclass(cls, self.base)):
                    raise TypeError(f"it is not a subclass of {self.base.__name__}")
            except Exception as error:  # a plugin's import can fail in any way
                warn(
                    f"The plugin test {entry.name!r} ({entry.value}) was skipped: "
                    f"{type(error).__name__}: {error}. Mend or uninstall its package.",
                    PluginWarning,
                )
            else:
                plugins[entry.name] = cls
        return plugins
