"""A rehearsal of Binder without Docker: python -m tools.binder, or `make binder`.

build.py follows the steps of repo2docker's Dockerfile, entrypoint.py starts JupyterLab as BinderHub
would, and visit.py uses it in Chromium. It needs Linux on x86-64, and micromamba. docs/install.md
says how it differs from the real image.
"""
