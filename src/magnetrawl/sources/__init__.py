"""Find the sources of the triggers (paper Sec. 3 to 5).

The subpackages follow the steps: `selection` of the magnetar-like triggers, their `clustering`, the `association` of
each subcluster with a known source, and the search for `candidates` for new magnetars. All steps use the tables in
`known` and the sky regions in `positions`.

A subcluster is a group of bursts that probably share a source.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
