"""The normal law, tabulated functions and standardising."""
