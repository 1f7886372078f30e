"""The pictures of the manual. Each module has a function ``draw(path)``."""
