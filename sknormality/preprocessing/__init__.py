"""Transform the non-normal columns of a table, and only those."""

from sknormality.preprocessing._gaussianizer import Gaussianizer

__all__ = ["Gaussianizer"]
