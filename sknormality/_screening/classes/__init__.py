"""Testing within classes: how they are read, combined, compared and diagnosed."""
