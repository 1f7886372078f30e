"""What a person knows of a scene, from polygons, points, a raster of classes or a table."""

from hsigraph.io.answers.reading import Variable, on_valid_pixels, read_answers, read_shared_answers

__all__ = ["Variable", "on_valid_pixels", "read_answers", "read_shared_answers"]
