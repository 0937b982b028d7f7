"""All that the multivariate formulas share."""
