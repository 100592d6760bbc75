"""Many runs: replicates over a grid of settings, on local cores or on a Dask cluster."""
