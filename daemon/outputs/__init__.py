"""Drivers, which write each beam to the chips."""
