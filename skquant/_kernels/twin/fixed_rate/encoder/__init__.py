"""How records are chosen, as in ``c/fixed_rate/encoder/``."""
