"""The Born matrix: its rows, their compression, and the compressed operator."""
