"""Stored values and what they mean, whatever holds them: a file or a labelled array."""
