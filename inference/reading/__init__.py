"""Any ordinary table in, a `Stream` out."""

from inference.reading.read import read

__all__ = ["read"]
