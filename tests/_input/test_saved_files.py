"""A small table, saved in the ways that people do and read with the defaults."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sknormality import BadReadWarning, NormalitySelector

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "site": RNG.choice(list("ABC"), 40),
        "weight": RNG.normal(70, 10, 40).round(1),
        "height": RNG.normal(1.7, 0.1, 40).round(2),
        "count": RNG.poisson(300, 40),
        "age": RNG.integers(18, 80, 40),
    }
)
TABLES = {
    "mixed": TABLE,
    "decimals": TABLE[["weight", "height"]],
    "whole": TABLE[["age", "count"]],
}


def forms(table):
    """Return each form's text, and words that name its cause."""

    def csv(**options):
        return table.to_csv(index=False, lineterminator="\n", **options)

    def summary(function):
        cells = (function(table[j]) if j != "site" else 0 for j in table)
        return ",".join(f"{cell:.6g}" for cell in cells)

    def lines(*some):
        return "\n".join(some) + "\n"

    (header, *rows), blank = csv().splitlines(), "," * (table.shape[1] - 1)
    total, mean, deviation = map(summary, (np.sum, np.mean, np.std))
    return {
        "semicolons": (csv(sep=";"), "semicolons"),
        "tabs": (csv(sep="\t"), "by tabs"),
        "bars": (csv(sep="|"), "vertical bars"),
        "decimal commas": (csv(sep=";", decimal=","), "semicolons"),
        "quoted decimal commas": (csv(decimal=","), "numbers as text"),
        "bare decimal commas": (csv().replace(".", ","), "decimal commas"),
        "CRLF": (csv().replace("\n", "\r\n"), None),
        "CR": (csv().replace("\n", "\r"), "eol_char"),
        "CR CRLF": (csv().replace("\n", "\r\r\n"), "carriage return"),
        "byte order mark": ("\ufeff" + csv(), None),
        "rows end in a comma": (
            lines(header, *(f"{x}," for x in rows)),
            "index_col=False",
        ),
        "all end in a comma": (csv().replace("\n", ",\n"), None),
        "title": (lines("Results", header, *rows), "title"),
        "title and blank": (lines(f"Results{blank}", blank, header, *rows), "title"),
        "blank rows": (lines(header, blank, *rows[:9], blank, *rows[9:], "", ""), None),
        "total": (lines(header, *rows, total), "the total"),
        "total and blank": (lines(header, *rows, blank, total, blank, ""), "the total"),
        "total and mean": (lines(header, *rows, total, mean), "last 2 rows"),
        "mean and total": (lines(header, *rows, mean, total), "last 2 rows"),
        "mean and s.d.": (lines(header, *rows, mean, deviation), "last 2 rows"),
        "total on top": (lines(header, blank, total, *rows), "first row"),
    }


def outcome(frame):
    """Return the p-values of the tested columns, and all that is said."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            selector = NormalitySelector().fit(frame)
        except ValueError as error:
            return {}, str(error)
    results = selector.results_
    is_tested = results["status"] == "ok"
    said = [*(str(one.message) for one in caught), *results["advice"]]
    pairs = zip(
        results["feature"][is_tested], results["pvalue"][is_tested], strict=True
    )
    return dict(pairs), " ".join(said)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv], ids=["pandas", "polars"])
@pytest.mark.parametrize("table", TABLES)
def test_each_form_gives_the_clean_result_or_names_its_cause(table, read):
    clean, _ = outcome(TABLES[table])
    for form, (text, cause) in forms(TABLES[table]).items():
        try:
            frame = read(io.BytesIO(text.encode()))
        except (pd.errors.ParserError, pl.exceptions.ComputeError):
            continue  # the reader itself has said so
        pvalues, said = outcome(frame)
        if pvalues == pytest.approx(clean):
            assert "Read" not in said, form
        else:
            assert cause is not None, form
            assert cause in said, form


def test_a_counter_that_has_become_the_index_is_noticed():
    rows = (
        f"{i},{weight},{age},"
        for i, (weight, age) in enumerate(TABLE[["weight", "age"]].to_numpy(), 1)
    )
    frame = pd.read_csv(io.StringIO("\n".join(["id,weight,age", *rows])))
    assert "index_col=False" in outcome(frame)[1]


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.sample(frac=1, random_state=0),
        lambda frame: frame.sample(frac=1, replace=True, random_state=0),
        lambda frame: frame[frame["age"] > 30],
        lambda frame: frame[1:],
        lambda frame: pd.concat([frame, frame]),
        lambda frame: pd.concat([frame, frame], keys=["a", "b"]),
    ],
    ids=["shuffled", "resampled", "filtered", "sliced", "stacked", "keyed"],
)
@pytest.mark.parametrize("notes", [np.nan, 1])
def test_an_ordinary_index_is_no_sign_of_a_bad_read(change, notes):
    frame = change(TABLE[["age", "count"]].assign(digit=TABLE["age"] % 10, notes=notes))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", BadReadWarning)
        assert NormalitySelector().fit(frame).status_[0] == "ok"
