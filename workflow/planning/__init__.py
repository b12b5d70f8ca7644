"""From settings to jobs. The rules only look up what is planned here."""
