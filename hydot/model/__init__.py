"""The public forward model: `Mesh`, `Probe`, `Model`, and the `Light` that it solves for."""
