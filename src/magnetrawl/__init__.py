"""A coherent search of Fermi/GBM photons for magnetar bursts.

The Python interface runs the same code as the workflow. Start from one of these functions:

- `search_span` searches up to a day of data, and `localize` and `fit_burst` analyse the triggers that it finds.
- `read_burst` reads the photons around any time, to plot, fit or export a burst there.
- `follow_up` and `follow_up_in_full` search at a list of times, and give a detection or an upper limit for each.
- `open_results` reads the results folder of a run of the workflow.

"The paper" in the source is Perera, Zackay & Venumadhav, *A Coherent Search for New Galactic Magnetars using Fermi/GBM
and follow-up Swift/BAT*.

Each subpackage lists its public names in its `__init__.pyi`, and imports a module only when one of its names is used.
"""

from time import time as _time

import lazy_loader

# The cache of compiled kernels needs this time: a source file that was changed later may differ from the running code.
_imported_s = _time()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
