"""The classical tests, one module for each family."""
