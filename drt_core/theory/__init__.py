"""The replica-symmetric dynamical theory."""

from .solver import solve

__all__ = ["solve"]
