"""What stored records mean, as in ``c/fixed_rate/format/``."""
