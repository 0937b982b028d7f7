"""Why a column is not normal, from its sorted values."""
