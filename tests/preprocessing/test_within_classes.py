import numpy as np
import pytest

from sknormality import Gaussianizer, NormalitySelector
from sknormality._numerics.effect_size import chance_effect, effect_sizes
from sknormality.preprocessing._within_classes import WithinClasses

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

Y = np.sort(np.random.default_rng(0).lognormal(size=(2, 14)))
# The first column has a class of two and a missing label; the second only tiny classes.
LABELS = np.array([[0, 1, 0, 2, 1, 0, -1, 1, 0, 2, 0, 1, 0, 0], np.arange(14) // 2])


def test_effects_are_averaged_over_classes_of_three_or_more_by_size():
    first, second = (effect_sizes(Y[:1, LABELS[0] == c])[0] ** 2 for c in (0, 1))
    np.testing.assert_allclose(
        WithinClasses.of(Y, LABELS, None).squared_effects(Y),
        [(7 * first + 4 * second) / 11, effect_sizes(Y[1:])[0] ** 2],
    )


def test_chance_effects_are_averaged_alike():
    seven, four, fourteen = (chance_effect(n, 1.0) ** 2 for n in (7, 4, 14))
    np.testing.assert_allclose(
        WithinClasses.of(Y, LABELS, None).squared_chance_effects(1.0),
        [(7 * seven + 4 * four) / 11, fourteen],
    )


@pytest.mark.filterwarnings("ignore::sknormality.UntestableColumnWarning")
@pytest.mark.parametrize("censoring", [None, "left"])
def test_a_constant_class_does_not_count_against_a_transform(censoring):
    x = np.exp(1.5 * np.random.default_rng(0).normal(size=120))
    x[60:], y = x.min(), np.r_[np.arange(60) % 2, [2] * 60]
    selector = NormalitySelector(by_class=True, censoring=censoring)
    results = Gaussianizer(selector).fit(x[:, None], y).results_
    assert results["effect_size_held_out"][0] < results["effect_size_before"][0] / 2
