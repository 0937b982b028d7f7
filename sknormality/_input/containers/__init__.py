"""Arrays, eager frames and lazy frames behind one interface."""
