"""What comes out: the kinds of null distribution."""
