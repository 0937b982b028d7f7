"""Speed and memory, as ratios. Run them with ``python -m tests.benchmarks.run``."""
