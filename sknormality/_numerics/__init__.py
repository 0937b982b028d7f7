"""The normal distribution, tabulated functions and standardising."""
