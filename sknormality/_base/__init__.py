"""The base classes, which turn an estimator's parameters into a `TestSpec`."""
