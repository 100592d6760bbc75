"""Any ordinary table in, a `Stream` out."""

from inference.reading.reader import read

__all__ = ["read"]
