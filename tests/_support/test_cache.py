"""The in-process cache."""

import numpy as np

from sknormality._support.cache import BoundedCache


def test_cache_drops_the_least_recently_used():
    cache, made = BoundedCache(max_bytes=2_100_000), []

    def get(key):
        return cache.get(key, lambda: made.append(key) or np.zeros(125_000))

    for key in "abacab":
        get(key)
    assert made == list("abcb")
