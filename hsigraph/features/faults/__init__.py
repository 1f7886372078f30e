"""Finding a sensor's faults in a sample of a scene, and mending any window of it. docs/faults.md explains them.

All of this runs on the host, as reading does. In a cube here, a pixel that is not valid is NaN in every band.
"""
