"""The configuration: one validated model, with its defaults."""
