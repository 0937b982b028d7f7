"""Tests by name, and the omnibus that combines them."""
