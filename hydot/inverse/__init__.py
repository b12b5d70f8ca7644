"""From measurements to a lesion: the level set, the fits and their uncertainty."""
