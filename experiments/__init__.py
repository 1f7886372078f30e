"""Benchmarks and reproductions: thin scripts over the package."""
