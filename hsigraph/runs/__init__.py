"""Run folders and campaign folders: what goes into them, and opening them again."""
