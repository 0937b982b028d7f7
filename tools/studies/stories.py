"""Draw columns with a known story, and count how often the diagnosis tells it.

    python -m tools.studies.stories [--columns N] [--seed S] [--save FILE] [story ...]

Each story is crossed with sizes, missing values, rounding and classes. An answer is
*true* if it names the story's cause, and *silent* if the column is not flagged or is
only called irregular. It is *misleading* if it names a wrong cause, makes a false claim
of codes, totals or correlation, or names a transform that hides a faulty value. The
script prints the tables of the manual and the worst cells, in about ten minutes.
"""

import argparse
import warnings
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from sknormality import NormalitySelector
from sknormality._base.reports import details_of

#: The numbers of values that a column has, on average, beside any missing ones.
SIZES = 20, 40, 100, 400, 2000
MISSING_SHARES = 0.0, 0.5
#: The number of classes, and whether their means differ.
CLASSES = (1, False), *product((2, 5, 20), (False, True))
MIN_CLASS_SIZE = 5
#: How much the means differ: the s.d. between classes over that within them.
CLASS_EFFECT = 1.5


class Story(NamedTuple):
    #: Takes a generator and each value's class effect, in standard deviations.
    draw: Callable
    cause: str
    #: What values are rounded to, in the rounded cells.
    resolution: float
    #: Causes that are no error either.
    tolerated: tuple[str, ...] = ()
    #: Puts faulty values into the present ones of a column, in place.
    spoil: Callable | None = None
    #: "code" or "total", if it is right to claim one.
    claim: str = ""
    #: Whether the column needs a transform even without its faulty values.
    is_skewed: bool = False


def normal(rng, effects):
    return 70 + 8 * (effects + rng.normal(size=effects.shape))


def lognormal(sigma):
    return lambda rng, e: 40 * np.exp(sigma * (e / 2 + rng.normal(size=e.shape)))


def heavy(rng, effects):
    return 200 + 8 * (1.5 * effects + rng.standard_t(3, size=effects.shape))


def two_modes(rng, effects):
    shares = rng.uniform(0.3, 0.7, effects.shape[1])
    return normal(rng, effects) + 40 * (rng.random(effects.shape) < shares)


def detection_limit(rng, effects):
    x = normal(rng, effects)
    return np.maximum(x, np.quantile(x, 0.3, axis=0).round())


def titres(rng, effects):
    return 10 * 2 ** np.round(3 + effects + 2 * rng.normal(size=effects.shape))


def counts(rng, effects):
    return rng.poisson(1.5 * np.exp(effects / 4)).astype(float)


def typos(*factors):
    """Shift the decimal point of so many values."""

    def spoil(rng, x):
        # A value that lands among the others is no outlier, whatever its story.
        at = rng.choice(np.flatnonzero(x >= np.median(x)), len(factors), replace=False)
        x[at] *= factors

    return spoil


def codes(rng, x):
    at = rng.choice(x.size, max(3, x.size // 20), replace=False)
    x[at] = rng.choice([-999, 999, -99])


def total(rng, x):
    x[-1] = x[:-1].sum()


STORIES = {
    "normal": Story(normal, "", 2),
    "lognormal(0.5)": Story(lognormal(0.5), "skew", 2, is_skewed=True),
    "lognormal(1)": Story(lognormal(1), "skew", 1, is_skewed=True),
    # A tenth of its small samples have one value as far out as a typo.
    "heavy tails": Story(heavy, "heavy_tails", 2, ("outliers",)),
    "a high typo": Story(normal, "outliers", 2, spoil=typos(10)),
    "a low typo": Story(normal, "outliers", 2, spoil=typos(0.1)),
    "two high typos": Story(normal, "outliers", 2, spoil=typos(10, 10)),
    "two low typos": Story(normal, "outliers", 2, spoil=typos(0.1, 0.1)),
    "a typo on each side": Story(normal, "outliers", 2, spoil=typos(10, 0.1)),
    "a typo in a lognormal": Story(
        lognormal(0.5), "outliers", 2, spoil=typos(100), is_skewed=True
    ),
    "codes": Story(normal, "outliers", 2, spoil=codes, claim="code"),
    "a total": Story(normal, "outliers", 2, spoil=total, claim="total"),
    "two modes": Story(two_modes, "multimodal", 2),
    "a detection limit": Story(detection_limit, "spike", 1),
    "titres": Story(titres, "skew", 0, ("discrete",), is_skewed=True),
    "counts": Story(counts, "discrete", 0, ("skew",), is_skewed=True),
}


class Cell(NamedTuple):
    story: str
    size: int
    missing: float
    is_rounded: bool
    n_classes: int
    means_differ: bool

    def draw(self, n_columns, rng):
        """Return a table, and its rows' classes."""
        story, n_rows = STORIES[self.story], round(self.size / (1 - self.missing))
        y = rng.permutation(n_rows) % self.n_classes
        effects = rng.normal(size=(self.n_classes, n_columns))
        if self.n_classes > 1:
            effects = (effects - effects.mean(axis=0)) / effects.std(axis=0)
        X = story.draw(rng, CLASS_EFFECT * self.means_differ * effects[y])
        if self.is_rounded:
            X = story.resolution * np.round(X / story.resolution)
        X[:-1][rng.random(X[:-1].shape) < self.missing] = np.nan
        for column in X.T if story.spoil else ():
            values = column[~np.isnan(column)]
            story.spoil(rng, values)
            column[~np.isnan(column)] = values
        return X, y

    def answers(self, n_columns, rng):
        """Return "true", "silent", "tolerated", or what is misleading, by column."""
        X, y = self.draw(n_columns, rng)
        selector = NormalitySelector(correction=None, by_class=self.n_classes > 1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            selector.fit(X, y)
        return rate(STORIES[self.story], selector)


def rate(story, selector):
    results = selector.results_
    cause, has_transform = results["cause"], results["transform"] != ""

    def advises(words):
        return np.char.find(results["advice"], words) >= 0

    is_silent = np.isin(cause, ["", "irregular"])
    is_true = (cause == story.cause) & (is_silent == (story.cause == ""))
    is_tolerated = np.isin(cause, story.tolerated)
    hides_a_value = (story.spoil is not None) & has_transform
    if story.is_skewed:
        hides_a_value &= cause != "outliers"
    conditions = {
        "false codes": advises("with NaN") & (story.claim != "code"),
        "false total": advises("the other rows") & (story.claim != "total"),
        "false correlation": details_of(selector).follows_order,
        "hidden value": hides_a_value,
        "true": is_true,
        "silent": is_silent,
        "tolerated": is_tolerated,
    }
    return np.select(list(conditions.values()), list(conditions), cause)


def is_misleading(answers):
    return ~np.isin(answers, ["true", "silent", "tolerated"])


def cells(stories=STORIES):
    for story, size, missing, is_rounded, classes in product(
        stories, SIZES, MISSING_SHARES, (False, True), CLASSES
    ):
        can_be_rounded = STORIES[story].resolution > 0
        if size >= MIN_CLASS_SIZE * classes[0] and can_be_rounded >= is_rounded:
            yield Cell(story, size, missing, is_rounded, *classes)


def run(stories, n_columns, seed):
    rows = []
    for cell in cells(stories):
        key = list(STORIES).index(cell.story), *(int(10 * one) for one in cell[1:])
        answers = cell.answers(n_columns, np.random.default_rng([seed, *key]))
        wrong = pd.Series(answers[is_misleading(answers)])
        rows.append(
            cell._asdict()
            | {one: 100 * np.mean(answers == one) for one in ("true", "silent")}
            | {"misleading": 100 * wrong.size / n_columns}
            | {"mostly": wrong.mode()[0] if wrong.size else ""}
        )
    return pd.DataFrame(rows)


def report(table):
    shares, large = ["true", "silent", "misleading"], table[table["size"] >= 40]
    print(f"{len(table)} cells:", table[shares].mean().round(2).to_dict())
    print(
        f"{(large['misleading'] >= 10).sum()} of {len(large)} from 40 values are at 10%"
    )
    for keys in (
        "story",
        "size",
        "missing",
        "is_rounded",
        ["n_classes", "means_differ"],
    ):
        means = table.groupby(keys, sort=False)[shares].mean()
        means["worst from 40"] = large.groupby(keys)["misleading"].max()
        print(means.round(1).to_string(), end="\n\n")
    print(large.nlargest(25, "misleading").round(1).to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("stories", nargs="*", default=STORIES)
    parser.add_argument("--columns", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--save")
    options = parser.parse_args()
    results = run(options.stories, options.columns, options.seed)
    if options.save:
        results.to_csv(options.save, index=False)
    report(results)
