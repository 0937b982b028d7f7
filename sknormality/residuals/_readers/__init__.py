"""One reader for each kind of model, and one dispatcher for each library."""
