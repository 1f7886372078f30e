"""Text files and workbooks, from their bytes to the spectra in them."""
