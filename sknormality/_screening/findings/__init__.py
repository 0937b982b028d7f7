"""Why a column is not normal: what its sorted values and its row order show."""
