"""Upper convex hulls by Andrew's monotone chain. It is sequential along a spectrum, so it has no torch twin."""

import numpy as np

from hsigraph.kernels.cpu.compiler import Array, serial


@serial
def upper_hulls(out: Array, spectra: Array, x: Array) -> None:
    """Write each spectrum's hull at the rising positions ``x``."""
    chain = np.empty(len(x), np.int64)
    for i in range(len(spectra)):
        y = spectra[i]
        size = 0
        for new in range(len(x)):
            while size > 1:
                a = chain[size - 2]
                b = chain[size - 1]
                if (y[b] - y[a]) * (x[new] - x[a]) > (y[new] - y[a]) * (x[b] - x[a]):
                    break
                size -= 1
            chain[size] = new
            size += 1
        out[i, 0] = y[0]
        for link in range(size - 1):
            a = chain[link]
            b = chain[link + 1]
            slope = (y[b] - y[a]) / (x[b] - x[a]) if x[b] > x[a] else 0.0
            for band in range(a + 1, b):
                out[i, band] = y[a] + slope * (x[band] - x[a])
            out[i, b] = y[b]
