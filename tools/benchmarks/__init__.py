"""Speed and memory, as ratios. Run them with ``python -m tools.benchmarks.run``."""
