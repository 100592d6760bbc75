"""The figures that the Python API, the report and the app share.

Each function returns a Matplotlib ``Figure`` and leaves pyplot's global state alone.
"""
