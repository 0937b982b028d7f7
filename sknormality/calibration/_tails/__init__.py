"""Far tails, where plain samples do not reach."""
