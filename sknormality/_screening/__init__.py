"""From a table to p-values and words, for a procedure and with no estimator."""
