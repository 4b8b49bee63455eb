"""The burst catalog (paper Sec. 6.1): each burst's fit window, spectral fits, T90 and fluence, and their export.

`BurstFitter` takes one burst through the subpackages: `position` and `window` choose where and when it is fitted,
`counts` bins its events, `fitting` samples the photon models, and `measurements` turns the samples into columns.

A channel group is a run of neighbouring energy channels of one detector, whose counts are summed. In the shape of an
array, "groups" are the channel groups of all detectors.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
