"""Hydra configs, shipped as the package ``hsigraph.conf``."""
