"""Tests by name: the built-in ones, and those that other packages register."""

import difflib
import os
import re
import reprlib
import sys
from collections.abc import Callable, Container, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.metadata import EntryPoints, entry_points
from typing import Any

from sklearn.base import clone

from sknormality._base.common import BaseTest, copy_with, own_parameters
from sknormality._base.names import COLUMN_WISE, HINTS, MULTIVARIATE, YIELDING
from sknormality._support.caller import warn
from sknormality.exceptions import PluginWarning


@dataclass(frozen=True)
class Family:
    """The tests that a public `module` has under one `base`, and their plugins."""

    module: str
    base: str
    built_in: Mapping[str, str]
    #: The plugins' entry-point group.
    group: str
    #: A built-in name, for messages.
    example: str
    hints: Mapping[str, str] = field(default_factory=dict)
    #: The built-in names that a plugin may keep.
    yielding: Container[str] = ()

    def names(self) -> list[str]:
        return sorted({*self.built_in, *self._load_plugins()})

    def build(self, name: str, params: Mapping[str, Any]) -> Any:
        """Return a new test by its built-in or plugin name, with `params` set."""
        if not isinstance(name, str):
            raise ValueError(
                f"name must be a string such as {self.example!r}; got {name!r}."
            )
        cls = self._public(self.built_in[name]) if name in self.built_in else None
        if cls is None or (name in self.yielding and name in _taken(self.group)):
            cls = self._load_plugins(only=name).get(name, cls)
        if cls is None:
            listed = ", ".join(sorted(self.built_in))
            raise ValueError(
                f"There is no test named {name!r}.{self._hint(name)} available_tests() "
                f"lists the names; the built-in ones are {listed}."
            )
        return cls().set_params(**params)

    def resolve(self, test: object, parameter: str = "test") -> Any:
        """Return a new, unfitted test from a name or an instance."""
        if isinstance(test, str):
            return self.build(test, {})
        if isinstance(test, self._public(self.base)):
            return clone(test)
        raise ValueError(
            f"{parameter} must be a name from available_tests() or a test instance "
            f"such as {self.built_in[self.example]}(); got "
            f"{reprlib.repr(test)}. Column-wise tests and those of "
            "sknormality.multivariate cannot replace each other."
        )

    def label(self, test: BaseTest) -> str:
        """Return a test's name, with its own parameters that are not default."""
        cls = type(test)
        names = {
            self._public(class_name): name for name, class_name in self.built_in.items()
        }
        changed = ", ".join(
            f"{key}={value!r}"
            for key, value in own_parameters(test).items()
            if repr(value) != repr(getattr(cls, key, None))
        )
        return names.get(cls, cls.__name__) + (changed and f"({changed})")

    def _public(self, name: str) -> Any:
        """Return a class of the public module, which cannot be imported from here."""
        return getattr(sys.modules[self.module], name)

    def _hint(self, name: str) -> str:
        """Return " Did you mean ...?" for an unknown name, or ""."""
        if hint := self.hints.get(re.sub(r"[\W_]|test", "", name.lower())):
            return f" Did you mean {hint}?"
        close = difflib.get_close_matches(name.lower(), self.built_in, n=1, cutoff=0.5)
        return f" Did you mean {close[0]!r}?" if close else ""

    def _load_plugins(self, only: str | None = None) -> dict[str, type]:
        """Import all plugins, or `only` one, and warn of any that is skipped."""
        plugins: dict[str, type] = {}
        base = self._public(self.base)
        for entry in entry_points(group=self.group):
            if only not in (None, entry.name):
                continue
            try:
                is_ours = entry.name in self.built_in
                if (
                    is_ours and entry.name not in self.yielding
                ) or entry.name in plugins:
                    raise ValueError("another test has that name")
                cls = entry.load()
                if not (isinstance(cls, type) and issubclass(cls, base)):
                    raise TypeError(f"it is not a subclass of {self.base}")
            except Exception as error:  # a plugin's import can fail in any way
                warn(
                    f"The plugin test {entry.name!r} ({entry.value}) was skipped "
                    f"because of this error: {type(error).__name__}: {error}. Fix or "
                    "uninstall its package.",
                    PluginWarning,
                )
            else:
                plugins[entry.name] = cls
                if is_ours:
                    warn(
                        f"The name {entry.name!r} stands for the plugin test "
                        f"{entry.value}, and hides a built-in test. For that one, pass "
                        f"{self.module}.{self.built_in[entry.name]}().",
                        PluginWarning,
                    )
        return plugins


def _taken(group: str) -> set[str]:
    """Return the plugins' names. They are read again when a package is installed."""
    stamps = []
    for folder in sys.path:
        with suppress(OSError):
            stamps.append((folder, os.stat(folder or ".").st_mtime_ns))
    return _names_in(entry_points, group, tuple(stamps))


@lru_cache(maxsize=4)
def _names_in(
    read: Callable[..., EntryPoints], group: str, stamps: Hashable
) -> set[str]:
    """Return the names in an entry-point group. `stamps` only keys the cache.

    Reading the entry points of every package takes longer than a hundred tests.
    """
    return {entry.name for entry in read(group=group)}


TESTS = Family(
    "sknormality",
    "BaseNormalityTest",
    COLUMN_WISE,
    "sknormality.tests",
    "zero_bias",
    HINTS,
    YIELDING,
)
JOINT_TESTS = Family(
    "sknormality.multivariate",
    "BaseMultivariateTest",
    MULTIVARIATE,
    "sknormality.multivariate_tests",
    "energy",
)


def resolve_test(test: object) -> Any:
    """Return a new test from a name, an instance or None, the default for tables."""
    if test is not None:
        return TESTS.resolve(test)
    return copy_with(TESTS.build("omnibus", {}), ties="jitter")


def distinct(labels: list[str]) -> list[str]:
    """Number the labels that repeat an earlier one."""
    return [
        f"{label} #{repeats + 1}" if (repeats := labels[:i].count(label)) else label
        for i, label in enumerate(labels)
    ]
