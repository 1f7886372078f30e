"""The matrix whose rows are the patches of a cube, and its inverse. It is never stored."""

from torch import Tensor

from hsigraph.features.pixels import Pixels
from hsigraph.features.windows import window_index


class PatchMatrix:
    """Row ``i`` joins the spectra in the window around pixel ``i``; see ``window_index`` for the edges."""

    def __init__(self, pixels: Pixels, size: int) -> None:
        self.spectra = pixels.spectra
        self.index = window_index(pixels, size).T.contiguous()
        self.shape = (len(pixels), size * size * pixels.spectra.shape[1])

    def __getitem__(self, rows: slice) -> Tensor:
        return self.spectra.index_select(0, self.index[rows].flatten()).view(-1, self.shape[1])

    def fold(self, left: Tensor, right: Tensor) -> Tensor:
        """Overwrite the spectra with the mean of each pixel's copies in ``left @ right.T``."""
        spectra = self.spectra.zero_()
        counts = self.index.flatten().bincount()[:, None]
        for pixel, block in zip(self.index.T, right.split(spectra.shape[1]), strict=True):
            summed = left.new_zeros(left.shape).index_put_((pixel,), left, accumulate=True)
            spectra.addmm_(summed, block.T)
        return spectra.div_(counts)
