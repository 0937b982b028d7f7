"""Complete the API pages, and link the manual's code spans to them."""

import inspect
import re

from docutils import nodes
from public_docstrings import (
    PUBLIC,
    PUBLIC_MODULES,
    complete_sections,
    inherited_methods,
    public_bases,
    scikit_learns_methods,
)
from sphinx import addnodes


def add_inherited_entries(app, what, name, documented, options, lines):
    if public_bases(documented):
        sections = complete_sections(documented)
        lines[:] = sections.pop("").splitlines()
        for title, text in sections.items():
            lines += ["", title, "-" * len(title), *text.splitlines()]


def title_of(full_name):
    """Return a page's title, with the submodule if the name alone is ambiguous."""
    name = full_name.rpartition(".")[2]
    is_ambiguous = f"sknormality.{name}" in PUBLIC
    return full_name.removeprefix("sknormality.") if is_ambiguous else name


def skip_scikit_learns_members(app, what, name, member, skip, options):
    """Skip scikit-learn's methods, whose docstrings link into its own manual."""
    return str(getattr(member, "__module__", "")).startswith("sklearn.") or None


def reference_for(text, page, pages):
    """Return the link for a code span that names a public object or an example."""
    if example := re.fullmatch(r"examples/(\w+)\.py", text):
        target = f"gallery/{example[1]}"
        if target in pages:
            return {"refdomain": "std", "reftype": "doc", "reftarget": f"/{target}"}
    name = re.sub(r"^sknormality\.|\(.*\)$", "", text)
    modules = [module for module in PUBLIC_MODULES if "multivariate" in module]
    # A few names, such as normality_test, also have a multivariate namesake.
    for module in (modules if "multivariate" in page else []) + PUBLIC_MODULES:
        if (target := f"{module}.{name}") in PUBLIC:
            return {"refdomain": "py", "reftype": "obj", "reftarget": target}
    return None


def link_code_spans(app, doctree):
    """Link code spans, so that the Markdown also reads well without Sphinx."""
    page = app.env.docname
    unlinkable = (nodes.reference, nodes.title, nodes.term, addnodes.pending_xref)
    for span in list(doctree.findall(nodes.literal)):
        if isinstance(span.parent, unlinkable):
            continue
        if reference := reference_for(span.astext(), page, app.env.found_docs):
            link = addnodes.pending_xref(refdoc=page, refexplicit=True, **reference)
            span.replace_self(link)
            link += span


def setup(app):
    # This has to come before numpydoc, which has the default priority of 500.
    app.connect("autodoc-process-docstring", add_inherited_entries, priority=400)
    app.connect("autodoc-skip-member", skip_scikit_learns_members)
    app.connect("doctree-read", link_code_spans)
    classes = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}
    app.config.autosummary_context = {
        "titles": {name: title_of(name) for name in PUBLIC},
        "inherited_methods": {
            name: inherited_methods(cls) for name, cls in classes.items()
        },
        "scikit_learns_methods": {
            name: scikit_learns_methods(cls) for name, cls in classes.items()
        },
    }
    return {"parallel_read_safe": True}
