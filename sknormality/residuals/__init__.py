"""Test the errors of a fitted regression."""

from sknormality.residuals._check import ResidualCheck, check_residuals

__all__ = ["ResidualCheck", "check_residuals"]
