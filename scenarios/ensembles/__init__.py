"""Many runs: replicates over a grid of settings, on local cores or on a Dask cluster."""

import lazy_loader

# Each name is imported on first use: every worker process imports this package.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
