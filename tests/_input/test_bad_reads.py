"""Badly read files and numbers as text. Each call that a message suggests is run."""

import io
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest

from sknormality import (
    BadReadWarning,
    Gaussianizer,
    NormalitySelector,
    OmnibusTest,
    UntestableColumnWarning,
    multivariate,
    normality_test,
    report,
)

N = 80
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "v": RNG.normal(70, 9, N).round(2),
        "w": RNG.normal(1700, 300, N).round(2),
        "k": RNG.integers(20, 60, N),
        "town": RNG.choice(["Köln", "Le Mans"], N),
    }
)
VALUES = TABLE["v"].to_numpy()
READERS = {"pandas": pd.read_csv, "polars": pl.read_csv, "arrow": pa.csv.read_csv}
FRAMES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
MODULES = {"pandas": pd, "polars": pl, "pyarrow": pa}
each_library = pytest.mark.parametrize("library", READERS)


def csv(columns="v w k town", **options):
    return TABLE[columns.split()].to_csv(index=False, lineterminator="\n", **options)


def under_header(row, text):
    return text.replace("\n", f"\n{row}\n", 1)


def read(text, library="pandas", **options):
    return READERS[library](io.BytesIO(text.encode()), **options)


def messages(X, category, run=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        (run or NormalitySelector().fit)(X)
    return [str(one.message) for one in caught if one.category is category]


def read_as_advised(message, text):
    call = re.search(r"as with (\S+_csv\(path.*?\))(\.( |$)|, and)", message)[1]
    frame = eval(call, MODULES | {"path": io.BytesIO(text.encode())})
    frame = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    return frame if isinstance(frame, pd.DataFrame) else frame.to_pandas()


def assert_is_read_again_correctly(X, text, words):
    (message,) = messages(X, BadReadWarning)
    assert words in message
    assert "to_numeric" not in "".join(messages(X, UntestableColumnWarning))
    frame = read_as_advised(message, text)
    assert "v" in frame
    pd.testing.assert_frame_equal(frame, TABLE[list(frame)], check_dtype=False)


def words_of(summary):
    return " ".join(summary.split())


EUROPEAN = csv("v w", sep=";", decimal=",")
TITLED = "Survey of 2024,,,\n" + csv()


@each_library
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (csv(sep=";"), "semicolons"),
        (csv(sep="\t"), "tabs"),
        (csv(sep="|"), "vertical bars"),
        (csv("v w k", sep=" "), "spaces"),
        (TITLED, "The first row looks like the file's header ('v', 'w'"),
        ("Survey,,,\n,,,\nYear,2024,,\n" + csv(), "Row 3"),
        ("Body,,Other,\n" + csv(), "first row looks like"),
        ("Survey;;;\n" + csv(sep=";"), "semicolons"),
        ("Survey\n" + csv(sep="\t"), "title"),
        (under_header("kg,mm,years,", csv()), "units"),
        (under_header("Your weight?,Your height?,Age?,Town?", csv()), "labels"),
    ],
    ids=lambda value: value[:16],
)
def test_the_suggested_call_reads_the_file(library, text, words):
    X = read(text, library)
    if library == "arrow" and X.column_names.count("") > 1:
        with pytest.raises(ValueError, match="duplicate") as caught:
            NormalitySelector().fit(X)
        assert "title above" in str(caught.value)
        if text == TITLED:
            assert list(read_as_advised(str(caught.value), text)) == list(TABLE)
    else:
        assert_is_read_again_correctly(X, text, words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (EUROPEAN, "sep=';', decimal=','"),
        *(
            (csv(columns, sep=sep, decimal=","), "decimal commas")
            for columns in ["v k", "k v", "town v w", "v w k town"]
            for sep in ";\t|"
        ),
        ("v\n" + "".join(f"{x:.2f}\n".replace(".", ",") for x in VALUES), "digits"),
        (re.sub(r";(\d)(\d{3}),", r";\1.\2,", EUROPEAN), "thousands='.'"),
        (re.sub(r"\t(\d)(\d{3})\.", r"\t\1,\2.", csv(sep="\t")), "thousands=','"),
        ("Survey\n\n" + csv(), "header=1"),
        ("Survey\n" + csv("v w"), "header=1"),
        ("sep=,\n" + csv(), "header=1"),
    ],
    ids=lambda value: value[:16],
)
def test_fields_that_pandas_moved_into_the_index(text, words):
    assert_is_read_again_correctly(read(text), text, words)


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X.reset_index(),
        lambda X: X.reset_index(drop=True),
        lambda X: X.convert_dtypes(),
        lambda X: pa.table(X),
        pl.from_pandas,
        lambda X: pl.from_pandas(X).lazy(),
    ],
)
def test_decimal_digits_are_recognised_in_other_containers(convert):
    assert_is_read_again_correctly(convert(read(EUROPEAN)), EUROPEAN, "mean nothing")


def test_other_wrong_options():
    assert_is_read_again_correctly(read(csv(), sep=";"), csv(), "by commas")
    assert_is_read_again_correctly(read(csv(), header=None), csv(), "read as data")
    X = read(csv(), "polars", has_header=False)
    assert_is_read_again_correctly(X, csv(), "read as data")
    text = csv(sep=";")
    assert_is_read_again_correctly(read(text).drop([3, 9]), text, "sep=';')")


def test_a_comma_in_a_name_and_years_as_names():
    text = EUROPEAN.replace("v;w", "v;w, mm")
    (message,) = messages(read(text), BadReadWarning)
    np.testing.assert_array_equal(read_as_advised(message, text), TABLE[["v", "w"]])
    text = "Yields,,\n" + csv("town v w").replace("v,w", "2019,2020")
    (message,) = messages(read(text), BadReadWarning)
    assert list(read_as_advised(message, text)) == ["town", "2019", "2020"]


@pytest.mark.parametrize("text", [csv(sep=";"), csv(sep="\t"), TITLED], ids=len)
def test_a_lazy_frame_is_recognised_from_its_schema(text):
    X = pl.scan_csv(io.BytesIO(text.encode()))
    assert_is_read_again_correctly(X, text, "polars.scan_csv")


ESTIMATORS = [OmnibusTest, NormalitySelector, multivariate.MultivariateOmnibusTest]


@pytest.mark.parametrize("text", [EUROPEAN, TITLED], ids=["separator", "title"])
@pytest.mark.parametrize(
    "run",
    [
        *(estimator().fit for estimator in [*ESTIMATORS, Gaussianizer]),
        lambda X: NormalitySelector(by_class=True).fit(X, np.arange(len(X)) % 2),
        normality_test,
        multivariate.normality_test,
        report,
    ],
)
def test_every_entry_point_warns_once(run, text):
    assert len(messages(read(text), BadReadWarning, run)) == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_summaries_name_the_cause_and_give_no_other_advice(estimator):
    for text, words in [(EUROPEAN, "sep=';', decimal=','"), (TITLED, "header=1")]:
        fitted = pickle.loads(pickle.dumps(estimator().fit(read(text))))
        summary = words_of(fitted.summary())
        assert words in summary
        assert not re.search("transform|convert", summary)
    X = TABLE.assign(v=[f"{x} kg" for x in VALUES])
    assert "numbers as text in v: " in words_of(estimator().fit(X).summary())


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_report_and_the_gaussianizer_name_it_too():
    assert "decimal commas" in report(read(EUROPEAN)).html
    assert "header=1" in report(read(TITLED)).html
    assert "badly read" in Gaussianizer().fit(read(TITLED)).summary()


DIGITS = pd.DataFrame({"digit": RNG.integers(0, 10, N)})


@pytest.mark.parametrize(
    "X",
    [
        TABLE,
        TABLE.set_index(["town", "k"]).rename_axis([None, None]),
        TABLE.rename(columns={"v": "weight; kg", "w": "P(a|b)"}),
        TABLE[["v"]].set_axis(["a;b"], axis=1),
        TABLE[["k"]].set_axis(["TP53|7157"], axis=1),
        TABLE[["k"]].set_axis(["k__Bacteria;p__Firmicutes"], axis=1),
        TABLE.assign(**{"lat;lon": [f"{x};{x}" for x in VALUES]}),
        TABLE.set_axis(["Unnamed: 0", "Unnamed: 1", "Unnamed: 2", "town"], axis=1),
        TABLE[["v", "w"]].set_axis(["v", "Unnamed: 1"], axis=1),
        TABLE.assign(v=["ND", *map(str, VALUES[1:])], w=["ND", *map(str, VALUES[1:])]),
        TABLE.assign(v=["pending", *map(str, VALUES[1:])]),
        pd.DataFrame({"body weight": [f"{x} kg" for x in VALUES]}),
        pd.DataFrame({"price, USD": [f"{x:,.0f}" for x in TABLE["w"]]}),
        pd.DataFrame({"street address": [f"{k} Broadway" for k in TABLE["k"]]}),
        DIGITS.sample(300, replace=True, random_state=0),
        pd.concat([DIGITS, DIGITS[::-1].reset_index(drop=True)]),
    ],
)
def test_sound_tables_are_not_blamed(X):
    assert not messages(X, BadReadWarning)


def advice_and_result(texts, library):
    X = FRAMES[library]({"x": np.arange(len(texts)) ** 2.0, "lab": texts})
    (message,) = messages(X, UntestableColumnWarning)
    assert "'lab' was not tested (numbers" in message
    call = re.search(r"pandas\.to_numeric\(.*'coerce'\)|column\..*=False\)", message)
    return message, np.asarray(eval(call[0], {"pandas": pd, "column": X["lab"]}))


@each_library
@pytest.mark.parametrize(
    ("text", "value", "words"),
    [
        ("(12.3)", -12.3, "as negative"),
        ("($1,200.50)", -1200.5, "as negative"),
        ("12.3-", -12.3, "to keep them"),
        ("212 H", 212, "to keep them"),
        ("3.1L", 3.1, "to keep them"),
        ("212 (H)", 212, "to keep them"),
        ("212*", 212, "to keep them"),
        ("71.5 kg", 71.5, "to keep them"),
        ("<0.5", 0.5, "set censoring"),
        ("ND", np.nan, "censoring='left'"),
        ("1.2k", np.nan, "correct them"),
        ("10-20", np.nan, "correct them"),
        ("１６９", np.nan, "correct them"),
    ],
)
def test_a_rare_entry_is_named_and_the_call_converts_it(library, text, value, words):
    values = np.tile(VALUES, 20)
    texts = list(map(str, values))
    texts[301], values[301] = text, value  # a row that is not sampled
    message, converted = advice_and_result(texts, library)
    assert f"1 of 1,600 values ({text!r})" in message
    assert words in message
    np.testing.assert_allclose(converted, values)


@each_library
@pytest.mark.parametrize(
    "write",
    [
        *(
            f"{{}}{unit}".format
            for unit in [" kg", "kg", " °C", "°", " mg/dL", " m²", " L", " knots"]
        ),
        lambda x: f"{x} kg".replace(".", ","),
        lambda x: f"{x}\u00a0kg",
        lambda x: f"{x} H" if x > 68 else f"{x}",
    ],
)
def test_a_unit_or_a_flag_in_most_rows(library, write):
    _, converted = advice_and_result([*map(write, VALUES), None], library)
    np.testing.assert_allclose(converted, [*VALUES, np.nan])


def test_a_spreadsheets_numbers_among_text():
    message, converted = advice_and_result([*VALUES, "212 H", "(1.5)", "ND"], "pandas")
    assert "3 of 83 values ('212 H', '(1.5)', 'ND')" in message
    np.testing.assert_allclose(converted, [*VALUES, 212, -1.5, np.nan])


@pytest.mark.parametrize(
    "forms", [("{} kg", "{} lb"), ("{} mL", "{} L"), ("${}", "€{}")]
)
def test_different_units_are_not_removed(forms):
    X = TABLE.assign(v=[forms[i % 2].format(x) for i, x in enumerate(VALUES)])
    (message,) = messages(X, UntestableColumnWarning)
    assert "different units" in message
    assert "to_numeric" not in message


def test_the_warning_stays_short_for_many_columns():
    X = pd.DataFrame({f"c{j}": [*map(str, VALUES), f"{j} H"] for j in range(50)})
    (message,) = messages(X, UntestableColumnWarning)
    assert message.count("to_numeric") == 5


@each_library
@pytest.mark.parametrize(
    "write",
    [
        lambda i: f"{i % 5 + 1} stars",
        lambda i: f"{i % 9 / 2 + 1} stars",
        lambda i: f"Group {i}",
        lambda i: f"{i} Main St",
        lambda i: f"{i} Broadway",
        lambda i: f"{i // 6}{'ABCHJL'[i % 6]}",
        lambda i: f"{i}L",
        lambda i: f"{1800 + 10 * i}s",
        lambda i: f"{i + 4}th",
        lambda i: f"{i % 28 + 1} May",
        lambda i: f"{i % 12 + 1} pm",
        lambda i: f"{i % 4 * 6} months",
        lambda i: f"({i})",
        lambda i: ["<40", ">=40"][i % 2],
        lambda i: f"2024-01-{i % 28 + 1:02}",
    ],
)
def test_labels_are_not_measurements(library, write):
    X = FRAMES[library]({"v": VALUES, "label": [write(i) for i in range(N)]})
    assert not messages(X, UntestableColumnWarning)
