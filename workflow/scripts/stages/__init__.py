"""The handlers that jobs run: read inputs, call hydot, write outputs."""
