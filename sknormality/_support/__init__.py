"""Checks, seeds, workers, caches and types. Nothing here knows of statistics."""
