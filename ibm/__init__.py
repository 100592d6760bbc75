"""An individual-based model of any food web, in Mesa."""

import lazy_loader

# Each name is imported on first use: Mesa takes a second to load.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
