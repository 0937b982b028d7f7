"""Build the shipped null tables; see __main__.py."""
