"""The ways to simulate a null: directly, between sizes, in stages or deep."""
