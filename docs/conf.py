"""Sphinx settings."""

from pathlib import Path

from sknormality import __version__
from sknormality._screening.results import RESULT_KEYS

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


def write_table_of_results():
    """Write the table of the keys of results_, from their declarations."""
    lines = ["| key | meaning | in | by class |", "|---|---|---|---|"]
    for key in RESULT_KEYS:
        owners = " and ".join(f"{one}s" for one in key.of)
        lines.append(
            f"| `{key.name}` | {key.description} | {owners} | {key.combine.value} |"
        )
    folder = Path(__file__).parent / "generated"
    folder.mkdir(exist_ok=True)
    (folder / "result_keys.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


def setup(app):
    write_table_of_results()
    app.connect("autodoc-skip-member", skip_scikit_learns_members)
