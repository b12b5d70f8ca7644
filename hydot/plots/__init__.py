"""Figures, drawn from stored numbers."""
