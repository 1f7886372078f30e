"""From pixels to the coordinates that graphs are built on."""
