"""Sliders over live solutions, for JupyterLab."""

from .app import Explorer, explore
from .sliders import live

__all__ = ["Explorer", "explore", "live"]
