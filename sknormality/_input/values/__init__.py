"""One column's entries as numbers, or why they are none."""
