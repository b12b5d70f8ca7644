"""The forward model as a fit uses it: steered by linear elements, and corrected by `Model`."""
