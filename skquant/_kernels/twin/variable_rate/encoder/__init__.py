"""How the encoder chooses among the planes that the format allows."""
