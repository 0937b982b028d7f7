"""What is said to people: summaries and warnings."""
