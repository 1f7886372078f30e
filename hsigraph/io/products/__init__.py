"""Sensor products. Each is a short description over the general readers.

A reader takes a file's variables and the ``variable`` option, and gives None unless the file is its product.
"""

from hsigraph.io.products import emit, neon, prisma, tanager

READERS = (emit.read, neon.read, prisma.read, tanager.read)
