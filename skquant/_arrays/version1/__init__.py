"""Format version 1, which stays readable for good. Nothing writes it."""
