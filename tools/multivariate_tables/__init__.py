"""Build and check the shipped null tables of the multivariate tests."""
