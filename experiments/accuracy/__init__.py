"""The accuracy tables of the manual. ``python -m experiments.tables accuracy`` writes them."""
