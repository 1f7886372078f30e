"""Sensor products. Each is a short description over the general readers.

One of the ``READERS`` takes a file's variables and the ``variable`` option, and gives None unless the file is its
product.

One of the ``FOLDERS`` is a module with three names. ``images_of(folder, images)`` chooses the files to read, and
gives none unless the folder is its product. ``with_metadata(raster, path)`` completes one of them, and returns any
other image as it is. ``METADATA`` matches the name of a file that stands for the folder.
"""

from hsigraph.io.products import dlr, emit, hyperion, hyperspy, landsat, neon, prisma, sentinel2, tanager

READERS = (emit.read, neon.read, prisma.read, tanager.read, hyperspy.read)
FOLDERS = (dlr, landsat, hyperion, sentinel2)
