"""Low-rank compression: plain linear algebra that knows nothing of light."""
