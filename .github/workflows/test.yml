name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  # Lint, the built wheel, the unit tests, the notebooks, the browser, conda and Binder.
  everything:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    env:
      CHROMIUM: google-chrome # on the runner already; Ubuntu's chromium is a snap
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2 # it only puts micromamba on the PATH
      - run: micromamba --version # without it, .ci/run would leave out conda and Binder
      - run: bash .ci/run

  # The unit tests and the browser, on the lowest versions that pyproject.toml allows.
  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    env:
      CHROMIUM: google-chrome
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make lowest

  # The browser tests on the JupyterLabs between the lowest and the newest, which many still use.
  jupyterlab:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        versions: ["jupyterlab~=4.4.0 ipykernel~=6.0", "jupyterlab~=4.6.0 ipykernel~=7.1"]
    env:
      CHROMIUM: google-chrome
      REQUIRE_CHROMIUM: 1
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make test PIP_ARGS="${{ matrix.versions }}" ARGS=tests/explorer/browser

  # Without make, which Windows lacks. The notebooks' stored digits are those of one platform.
  unit:
    name: unit (${{ matrix.os }}, ${{ matrix.python }})
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.12" }
          - { os: ubuntu-latest, python: "3.13" }
          - { os: ubuntu-latest, python: "3.14" }
          - { os: ubuntu-latest, python: "3.15" } # the newest that numba supports
          - { os: macos-latest, python: "3.13" }
          - { os: windows-latest, python: "3.13" }
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[dev]"
      - run: python -m drt_core.warm
      - run: python -m pytest tests --ignore tests/explorer/browser -n auto
