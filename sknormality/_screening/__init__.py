"""From a table to p-values, verdicts and advice. Start reading at `screen.py`."""
