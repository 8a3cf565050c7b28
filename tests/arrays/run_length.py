"""Seeded runs are short by default. SKQUANT_TEST_LONG=1, which `.ci/run` sets, lengthens them."""

import os


def rounds(short, *, long):
    return long if os.environ.get("SKQUANT_TEST_LONG") else short
