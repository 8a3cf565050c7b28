"""Chooses an array's structure: its centre, and which axes get offsets and scales."""
