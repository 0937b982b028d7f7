"""Test the errors of a fitted regression."""

from sknormality.residuals._check import check_residuals

__all__ = ["check_residuals"]
