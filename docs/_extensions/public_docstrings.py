"""The public names, and their docstrings as the API pages show them.

The tests share most of their parameters, attributes and methods, which only their base
classes describe. The page of each subclass repeats them. This module does not import
Sphinx, so that the test suite can check the pages without building them.
"""

import importlib
import inspect
import re

_SUBMODULES = "calibration", "multivariate", "onnx", "plot", "power", "testing"
PUBLIC_MODULES = ["sknormality", *(f"sknormality.{name}" for name in _SUBMODULES)]


def public_objects():
    """Return each public object by its full name, under the first name that it has."""
    objects = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in module.__all__:
            if getattr(module, name) not in objects.values():
                objects[f"{module.__name__}.{name}"] = getattr(module, name)
    return objects


PUBLIC = public_objects()
FULL_NAMES = {value: name for name, value in PUBLIC.items()}


def public_bases(documented):
    """Return the public classes that an object inherits from, the nearest first."""
    bases = documented.__mro__[1:] if inspect.isclass(documented) else []
    return [base for base in bases if base in FULL_NAMES]


def sections_of(documented):
    """Return the text of a docstring's sections by title. The summary's title is ""."""
    summary, *rest = re.split(r"\n\n(.+)\n-{3,}\n", inspect.getdoc(documented))
    return {"": summary, **dict(zip(rest[::2], rest[1::2], strict=True))}


def entries_of(section):
    """Return a section's entries by name. An entry "a, b : int" has two names."""
    entries = {}
    for entry in re.findall(r"^\S.*(?:\n+ .*)*", section, re.MULTILINE):
        for name in re.split(r" :|\n", entry)[0].split(","):
            entries[name.strip(" *")] = entry
    return entries


def complete_sections(documented):
    """Return the sections, with the parameters and attributes that are inherited."""
    sections = sections_of(documented)
    for base in public_bases(documented):
        accepted = inspect.signature(documented).parameters
        for title in ("Parameters", "Attributes"):
            for name, entry in entries_of(sections_of(base).get(title, "")).items():
                section = sections.get(title, "")
                applies = title == "Attributes" or name in accepted
                if applies and name not in entries_of(section):
                    sections[title] = f"{section}\n{entry}".lstrip()
    return sections


def scikit_learns_methods(cls):
    """Return the names of the methods that only scikit-learn's manual describes."""
    return [
        name
        for name, method in inspect.getmembers(cls, inspect.isfunction)
        if method.__module__.startswith("sklearn.") and not name.startswith("_")
    ]


def inherited_methods(cls):
    """Return the full names of the methods that a public base class's page shows."""
    methods = {}
    for base in reversed(public_bases(cls)):
        for name, method in inspect.getmembers(base, inspect.isfunction):
            is_ours = method.__module__.startswith("sknormality.")
            if is_ours and not name.startswith("_") and method is getattr(cls, name):
                methods.setdefault(name, f"{FULL_NAMES[base]}.{name}")
    return [methods[name] for name in sorted(methods)]
