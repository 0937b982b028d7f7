"""What is said to people: causes, summaries and warnings."""
