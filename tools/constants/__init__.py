"""Checks of the fitted constants. Each script shows what its constants trade off."""
