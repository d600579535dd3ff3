"""The flight recorder: its file format, writer and reader."""
