"""Far tails, which direct simulation does not reach."""
