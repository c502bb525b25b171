"""Sliders over live solutions, for JupyterLab."""

from .sliders import live

__all__ = ["live"]
