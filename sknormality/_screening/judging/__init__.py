"""From columns to statistics, p-values and flags."""
