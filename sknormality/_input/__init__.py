"""Users' arrays and frames, read as columns of numbers and written back."""
