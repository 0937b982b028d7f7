"""Regenerate the tables of the source papers, beside the printed figures.

    python examples/reproduce_papers.py [--quick] [--summary] [table ...]

An entry is reproduced if it is within four standard errors of the printed one, after
allowing for the printed rounding. The error covers our simulation and the paper's.
"""

import argparse
import json
import warnings
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed, parallel_config
from scipy import stats

from sknormality import BernsteinTest, TiesWarning, get_test
from sknormality.power import get_alternative, power_study

PRINTED = json.loads(Path(__file__).with_name("printed_tables.json").read_text("utf-8"))

ZERO_BIAS = {
    f"G{k} a={a}": ("zero_bias", {"reference": reference, "a": a})
    for k, reference in [(1, "empirical"), (2, "normal")]
    for a in PRINTED["betsch_ebner_1"]["a"]
}
COMPETITORS = {
    "SW": ("shapiro_wilk", {}),
    "BCMR": ("wasserstein", {}),
    "BHEP": ("bhep", {}),
    "AD": ("anderson_darling", {}),
    "SF": ("shapiro_francia", {}),
    **{f"HJG {b}": ("henze_jimenez_gamero", {"beta": b}) for b in (2.5, 5, 10)},
}
KATTUMANNIL_TESTS = {
    "SW": ("shapiro_wilk", {}),
    "Hn": ("torabi", {}),
    **{
        f"LF({a},{b})": ("modified_lilliefors", {"a": a, "b": b})
        for a, b in [(0, 1), (1, 0), (0, 0), (0.5, 0.5), (1, 1)]
    },
    "JB": ("jarque_bera", {}),
    "AD": ("anderson_darling", {}),
    "CvM": ("cramer_von_mises", {}),
    "SF": ("shapiro_francia", {}),
    "chi2": ("pearson_chi2", {}),
    "MAD": ("modified_anderson_darling", {}),
    "Stein": ("stein", {}),
}
SZYNAL_ALTERNATIVES = {
    "symmetric": "johnson_sb(0,0.5) tukey(1.5) tukey(0.7) logistic tukey(10) "
    "mixture(0.05,0,3) mixture(0.2,0,5) mixture(0.05,0,5) mixture(0.05,0,7) "
    "johnson_su(0,1)",
    "skew": "johnson_sb(1,1) mixture(0.2,3,1) weibull(2) mixture(0.1,3,1) chi2(10) "
    "mixture(0.05,3,1) mixture(0.1,5,1) johnson_su(-1,2) chi2(4) mixture(0.05,5,1) "
    "mixture(0.05,7,1) johnson_su(1,1) lognormal(1)",
}


class Entry(NamedTuple):
    label: str
    printed: float
    ours: float
    error: float
    rounding: float

    @property
    def reproduced(self):
        return abs(self.ours - self.printed) <= 4 * self.error + self.rounding


class Effort(NamedTuple):
    """How much to simulate, and which sample sizes to cover."""

    resamples: int
    trials: int
    sizes: range | tuple[int, ...]

    def build(self, name, params):
        return get_test(
            name, n_resamples=self.resamples, calibration="simulate", **params
        )


FULL = Effort(resamples=199_999, trials=10_000, sizes=range(1000))
QUICK = Effort(resamples=9_999, trials=1_000, sizes=(20,))


def quantile_entry(label, printed, simulated, q, replications, rounding):
    margin = 2 * np.sqrt(q * (1 - q) / len(simulated))
    low, ours, high = np.quantile(simulated, [q - margin, q, q + margin])
    error = (high - low) / 4 * np.sqrt(1 + len(simulated) / replications)
    return Entry(f"{label} q={q}", printed, ours, error, rounding)


def power_error(power, trials, resamples):
    """The binomial errors, and the effect of errors in the two critical values."""
    power = np.clip(power, 0.002, 0.998)
    slope = stats.norm.pdf(stats.norm.ppf(power)) / stats.norm.pdf(stats.norm.ppf(0.05))
    variance = sum(power * (1 - power) / n for n in trials)
    return np.sqrt(variance + sum(slope**2 * 0.05 * 0.95 / n for n in resamples))


def kattumannil_2(effort):
    table, test = (
        PRINTED["kattumannil_2"],
        effort.build("stein", {"loc": 0, "scale": 1}),
    )
    for n, values in table["by_n"].items():
        if int(n) in effort.sizes:
            null = test.null_distribution(int(n)).statistics
            for q, value in zip(table["quantiles"], values, strict=True):
                yield quantile_entry(
                    f"n={n}", value, null, q, table["replications"], 5e-4
                )


def kattumannil_pvalues(number, effort):
    table = PRINTED[f"kattumannil_{number}"]
    for label, test in KATTUMANNIL_TESTS.items():
        with warnings.catch_warnings():  # the paper ignores the rounding
            warnings.simplefilter("ignore", TiesWarning)
            p = effort.build(*test).fit(np.c_[table["x"]]).pvalues_[0]
        # The paper gives no count for these; its power study has 10,000 replications.
        error = np.sqrt(p * (1 - p) * (1 / effort.resamples + 1 / 10_000))
        yield Entry(label, table["pvalues"][label], p, error, 5e-5)


def betsch_ebner_quantiles(number, effort):
    table = PRINTED[f"betsch_ebner_{number}"]
    for column, a in enumerate(table["a"]):
        test = effort.build(*ZERO_BIAS[f"G{number} a={a}"])
        for row in table["rows"]:
            if (n := row["n"]) in effort.sizes:
                null, value = (
                    test.null_distribution(n).statistics,
                    row["values"][column],
                )
                yield quantile_entry(
                    f"a={a} n={n}",
                    value,
                    null,
                    row["quantile"],
                    table["replications"],
                    5e-4,
                )


def betsch_ebner_3(effort):
    table = PRINTED["betsch_ebner_3"]
    for label, values in table["by_test"].items():
        for n, value in zip(table["n"], values, strict=True):
            if n in effort.sizes:
                null = effort.build(*COMPETITORS[label]).null_distribution(n).statistics
                rounding = 0.5 * 10.0 ** -len(f"{value:.7f}".rstrip("0")[2:].ljust(2))
                yield quantile_entry(
                    f"{label} n={n}", value, null, 0.95, table["replications"], rounding
                )


def betsch_ebner_power(number, specifications, effort):
    table = PRINTED[f"betsch_ebner_{number}"]
    tests = {label: effort.build(*test) for label, test in specifications.items()}
    for row in sorted(table["rows"], key=lambda row: row["n"]):
        if (n := row["n"]) in effort.sizes:
            study = power_study(tests, row["alternative"], n, n_trials=effort.trials)
            errors = power_error(
                study["power"],
                [effort.trials, table["replications"]],
                [effort.resamples, 100_000],
            )
            for label, percent, power, error in zip(
                tests, row["percent"], study["power"], errors, strict=True
            ):
                yield Entry(
                    f"{label} {row['alternative']} n={n}",
                    percent,
                    100 * power,
                    100 * error,
                    0.5,
                )


def szynal_wolynski_1(effort):
    table = PRINTED["szynal_wolynski_1"]
    test = get_test("smooth", rule="likelihood", n_resamples=effort.resamples // 4)
    for kind, by_n in table["percent"].items():
        alternatives = SZYNAL_ALTERNATIVES[kind].split()
        for n in (n for n in map(int, by_n) if n in effort.sizes):
            power = power_study(test, alternatives, n, n_trials=effort.trials // 2)[
                "power"
            ]
            counts = [effort.trials // 2, table["replications"]]
            errors = power_error(power, counts, [test.n_resamples, counts[1]])
            for alternative, *row in zip(
                alternatives, by_n[str(n)], 100 * power, 100 * errors, strict=True
            ):
                yield Entry(f"W_S {alternative} n={n}", *row, 0.5)


def szynal_wolynski_4(effort):
    table = PRINTED["szynal_wolynski_4"]
    for row in table["rows"]:
        if (n := row["n"]) in effort.sizes:
            test = get_test(row["test"]).recommended(
                n, row["against"], n_resamples=effort.resamples
            )
            alternatives = SZYNAL_ALTERNATIVES[row["against"]].split()
            power = power_study(test, alternatives, n, n_trials=effort.trials)["power"]
            trials = [
                effort.trials * len(alternatives),
                table["replications"] * len(alternatives),
            ]
            error = power_error(
                power, trials, [effort.resamples, table["replications"]]
            ).mean()
            label = f"{row['test']} {row['against']} n={n}"
            yield Entry(label, row["percent"], 100 * power.mean(), 100 * error, 0.05)


def _enriched_statistics(alternative, n, known, seeds):
    distribution, statistics = get_alternative(alternative), []
    for seed, x in zip(
        seeds,
        distribution.rvs((len(seeds), 1, n), random_state=seeds[0] + n),
        strict=True,
    ):
        z = np.sort(x if known else (x - x.mean()) / x.std())
        statistics.append(BernsteinTest(random_state=seed).compute_statistic(z)[0])
    return statistics


@cache
def enriched_statistics(alternative, n, known, trials):
    """D* with a new enrichment for every sample, as in Melbourne's thesis."""
    parts = Parallel(backend="loky")(
        delayed(_enriched_statistics)(alternative, n, known, range(start, start + 1000))
        for start in range(0, trials, 1000)
    )
    return np.concatenate(parts)


def melbourne_quantiles(number, effort):
    table = PRINTED[f"melbourne_{number}"]
    for n, values in table["by_n"].items():
        if int(n) in effort.sizes:
            null = enriched_statistics("normal", int(n), number == 2, effort.trials)
            for q, value in zip(table["quantiles"], values, strict=True):
                yield quantile_entry(
                    f"n={n}", value, null, q, table["replications"], 5e-6
                )


def melbourne_5(effort):
    table = PRINTED["melbourne_5"]
    for row in table["rows"]:
        if (n := row["n"]) in effort.sizes:
            null, observed = (
                enriched_statistics(alternative, n, False, effort.trials)
                for alternative in ("normal", row["alternative"])
            )
            power = np.mean(observed > np.quantile(null, 0.95))
            sizes = [effort.trials, table["replications"]]
            label = f"{row['alternative']} n={n}"
            yield Entry(
                label, row["power"], power, power_error(power, sizes, sizes), 5e-4
            )


def self_similarity_type_i_error(effort):
    test = effort.build("self_similarity", {})
    for n in (10, 20, 50, 100, 250):
        if n in effort.sizes:
            rate = power_study(test, "normal", n, n_trials=4 * effort.trials)["power"][
                0
            ]
            error = power_error(0.05, [4 * effort.trials], [effort.resamples])
            yield Entry(f"n={n}", 0.05, rate, error, 0)


def print_self_similarity_power(effort):
    """The paper gives its power as figures only, so there is nothing to compare."""
    tests = [effort.build(name, {}) for name in ("self_similarity", "shapiro_wilk")]
    alternatives = [
        "gamma(4)",
        "chi2(10)",
        "weibull(2)",
        "t(5)",
        "mixture(0.3, -4, 1)",
        "uniform",
    ]
    sizes = [n for n in (20, 50, 100) if n in effort.sizes]
    power = (
        100 * power_study(tests, alternatives, sizes, n_trials=effort.trials)["power"]
    )
    error = 50 / effort.trials**0.5
    print(f"\nPower in %, self-similarity / Shapiro-Wilk, +/- at most {error:.1f}")
    print(" " * 22 + "".join(f"{f'n={n}':>14}" for n in sizes))
    for alternative, pairs in zip(
        alternatives,
        power.reshape(2, len(alternatives), -1).transpose(1, 2, 0),
        strict=True,
    ):
        print(
            f"  {alternative:20}"
            + "".join(f"{f'{a:.1f} / {b:.1f}':>14}" for a, b in pairs)
        )


TABLES = {
    "kattumannil_2": kattumannil_2,
    "kattumannil_10": partial(kattumannil_pvalues, 10),
    "kattumannil_11": partial(kattumannil_pvalues, 11),
    "betsch_ebner_1": partial(betsch_ebner_quantiles, 1),
    "betsch_ebner_2": partial(betsch_ebner_quantiles, 2),
    "betsch_ebner_3": betsch_ebner_3,
    "betsch_ebner_4": partial(betsch_ebner_power, 4, ZERO_BIAS),
    "betsch_ebner_5": partial(betsch_ebner_power, 5, COMPETITORS),
    "szynal_wolynski_1": szynal_wolynski_1,
    "szynal_wolynski_4": szynal_wolynski_4,
    "melbourne_2": partial(melbourne_quantiles, 2),
    "melbourne_4": partial(melbourne_quantiles, 4),
    "melbourne_5": melbourne_5,
    "self_similarity": self_similarity_type_i_error,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(TABLES)}")
    parser.add_argument("--quick", action="store_true", help="n = 20, simulated less")
    parser.add_argument("--summary", action="store_true", help="list only the misses")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"unknown tables: {', '.join(sorted(unknown))}")
    effort = QUICK if arguments.quick else FULL

    for name in arguments.tables or TABLES:
        entries = list(TABLES[name](effort))
        count = sum(entry.reproduced for entry in entries)
        print(f"\n{name}: {count} of {len(entries)} entries reproduced", flush=True)
        for entry in entries:
            if not (entry.reproduced and arguments.summary):
                print(
                    f"  {entry.label:38} printed {entry.printed:<10.4g} ours "
                    f"{entry.ours:<10.4g} +/- {entry.error:<8.2g}"
                    + ("" if entry.reproduced else " not reproduced")
                )
        if name == "self_similarity":
            print_self_similarity_power(effort)


if __name__ == "__main__":
    with parallel_config(n_jobs=-1):
        main()
