"""Tests built on characterizations of the normal distribution."""
