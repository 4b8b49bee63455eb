"""The coherent search for bursts in GBM's events with a Poisson matched filter (paper Sec. 2.2).

Begin with `search_day`, which splits a day into chunks, and `ChunkSearch`, which runs the steps on one chunk.
Throughout, a boxcar is a time interval in which counts are summed, a group is a range of energy channels of one
detector, and MET is Fermi's mission elapsed time in seconds.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
