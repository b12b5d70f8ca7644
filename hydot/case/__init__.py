"""A user's own case: from a config to readings, or to a lesion."""
