"""The default test: the omnibus, and the statistics that only it uses."""
