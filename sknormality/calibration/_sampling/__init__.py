"""The ways to simulate a null: plainly, between sizes, in stages or deep."""
