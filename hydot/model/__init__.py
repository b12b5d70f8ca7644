"""The physical model: spectra, geometry, optodes and finite elements."""
