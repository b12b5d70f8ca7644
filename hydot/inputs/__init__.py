"""Readers for the files that users bring. Each refuses what it cannot use, by name."""
