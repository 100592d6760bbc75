"""Streams in, conclusions out."""

import lazy_loader

# Each name is imported on first use: a command then loads only the methods that it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
