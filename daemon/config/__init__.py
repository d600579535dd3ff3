"""The configuration: its keys, its presets, and how files and flags combine."""
