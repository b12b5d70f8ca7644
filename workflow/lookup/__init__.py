"""What stands behind the rules: the lookup from a key to its settings."""
