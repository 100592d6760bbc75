"""What a user runs: scenario files, the command line, studies, the report and the app."""

import lazy_loader

# Each name is imported on first use: the command line then starts quickly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
