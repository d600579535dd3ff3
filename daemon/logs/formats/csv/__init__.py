"""Logs saved as delimited text."""
