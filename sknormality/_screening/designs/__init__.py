"""Sampling designs: how the rows were obtained, and what that means for a test."""
