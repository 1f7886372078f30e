"""One module for each way of storing an image or arrays. Each gives a ``Raster``, or ``Variables``."""
