"""Follow-ups: test whether GBM saw a burst at a given time, and report a detection or upper limits on the fluence.

The subpackages follow the steps of the method. `requests` reads the times and positions that the user gave. `scan`
computes the SNR of every boxcar near them. `windows` finds the candidates in each on-source window and measures the
noise in off-source windows. `upper_limits` and `stacking` serve the windows without a detection, and `results` joins
the days' output into one result for each request.

The on-source window is the time interval in which the user asked to look for a burst, and off-source windows are nearby
intervals that show what noise gives. A boxcar is a time interval in which counts are summed, and a candidate is a peak
of the boxcars' SNR.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
