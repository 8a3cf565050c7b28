"""Codes each tile so that no value is further than a bound from the original."""
