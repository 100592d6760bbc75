"""The browser app, and its inference panels for the SolaraViz page of any Mesa model."""

import lazy_loader

# Each name is imported on first use: the server must set Solara's settings before Solara loads.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
