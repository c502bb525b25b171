"""One weighted graph that represents an ensemble. Start with `assembly.py`."""

from .assembly import sample_network

__all__ = ["sample_network"]
