"""Sphinx settings."""

from sknormality import __version__

project = "sknormality"
release = __version__
author = copyright = "the sknormality developers"

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
html_theme = "furo"
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "literal"
myst_heading_anchors = 3

autodoc_typehints = "none"
numpydoc_show_class_members = False


def skip_scikit_learns_members(app, what, name, member, skip, options):
    """Their docstrings link into scikit-learn's own manual."""
    return str(getattr(member, "__module__", "")).startswith("sklearn.") or None


def setup(app):
    app.connect("autodoc-skip-member", skip_scikit_learns_members)
