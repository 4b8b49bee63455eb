"""Population statistics of each known magnetar: burst rates, fluence distributions, waiting times and energies.

The fluences are modelled as a power law, N(>S) ∝ S^−slope, and the rates are corrected for exposure and completeness.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
