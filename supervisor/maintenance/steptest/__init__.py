"""Moves the MVs on purpose, to record what the CVs do."""
