"""Files beside an image that say what the image itself does not."""
