"""The steps of repo2docker's Dockerfile, with its own versions of mamba and of each package."""

import json
import re
import ssl
import subprocess
from importlib import metadata
from pathlib import Path

import yaml

from ..checkout import activated, copy_checkout, micromamba

# repo2docker's settings of conda, from its install-base-env.bash.
_CONDARC = {"channels": ["conda-forge"], "auto_update_conda": False, "update_dependencies": False}
# A line of a lock ends in /platform/name-version-build.conda.
_LOCKED = re.compile(r"/([^/\s]+)/([^/\s]+)-([^-/\s]+)-[^-/\s]+\.(?:conda|tar\.bz2)")


def build(repository: Path, prefix: Path) -> None:
    """Make the environment in `prefix`, and an installed copy of this checkout in `repository`."""
    base = prefix.with_name("conda")
    mamba = base / "bin/mamba"

    def run(*command: str | Path) -> None:
        subprocess.run(command, cwd=repository, env=activated(prefix), check=True)

    copy_checkout(repository)
    script = shipped("conda/install-base-env.bash").read_text()
    tools = [f"{name.lower()}={x}" for name, x in re.findall(r'(\w+)_VERSION="([\d.]+)"', script)]
    version = metadata.version("jupyter-repo2docker")
    print(f"Installing {' and '.join(tools)}, as repo2docker {version} does.", flush=True)
    run(micromamba(), "create", "--yes", "--quiet", "-p", base, "-c", "conda-forge", *tools)
    # This mamba brings its own certificates, which lack that of a local mirror. Use the system's.
    certificates = {"ssl_verify": ssl.get_default_verify_paths().cafile or True}
    (base / ".condarc").write_text(yaml.safe_dump(_CONDARC | certificates))

    wanted = yaml.safe_load((repository / "binder/environment.yml").read_text("utf-8"))
    python = wanted["dependencies"][0].removeprefix("python=")
    print(f"Installing what it locks for Python {python}.", flush=True)
    lock = shipped(f"conda/environment.py-{python}-linux-64.lock")
    _install_lock(lock, python, prefix)
    (prefix / "conda-meta/history").write_text("")

    print("Following binder/environment.yml.", flush=True)
    run(mamba, "env", "update", "--yes", "--quiet", "-p", prefix, "-f", "binder/environment.yml")

    print("Running binder/postBuild.", flush=True)
    run("chmod", "+x", "binder/postBuild", "binder/start")
    run("./binder/postBuild")
    run("python", "-m", "pip", "check")
    installed = _installed(prefix)
    print(*(f"{name} {installed[name]}" for name in ("jupyterlab", "ipykernel", "numba")), sep=", ")


def shipped(name: str) -> Path:
    """One of the files from which repo2docker builds its images."""
    distribution = metadata.distribution("jupyter-repo2docker")
    return Path(str(distribution.locate_file(f"repo2docker/buildpacks/{name}")))


def _install_lock(lock: Path, python: str, prefix: Path) -> None:
    """The locked files themselves, or else as near to them as a partial mirror allows."""
    create = [micromamba(), "create", "--yes", "--prefix", str(prefix)]
    if subprocess.run([*create, "--file", lock], capture_output=True).returncode == 0:
        return

    # Hold the packages of pure Python, which include all of Jupyter, at their locked versions. A
    # compiled package needs one build of that version, which a mirror often lacks.
    locked = _LOCKED.findall(lock.read_text())
    specs = {name: f"=={x}" if platform == "noarch" else "" for platform, name, x in locked}
    specs["python"] = f"={python}"
    while True:
        command = [*create, "-c", "conda-forge", *map("".join, specs.items())]
        attempt = subprocess.run(command, capture_output=True, text=True)
        if attempt.returncode == 0:
            break
        absent = specs.keys() & set(re.findall(r"([\w.-]+) \S+ \S+ does not exist", attempt.stderr))
        if not absent:
            raise SystemExit(attempt.stderr)
        for name in absent:  # first give up its version, and then the package
            if specs.pop(name):
                specs[name] = ""

    installed = _installed(prefix)
    missing = [name for _, name, _ in locked if name not in installed]
    other = [name for _, name, version in locked if installed.get(name, version) != version]
    print(
        f"The channel lacks some of the {len(locked)} locked files. In another version: "
        f"{', '.join(other) or 'none'}. Left out: {', '.join(missing) or 'none'}.",
        flush=True,
    )


def _installed(prefix: Path) -> dict[str, str]:
    records = [json.loads(path.read_bytes()) for path in prefix.glob("conda-meta/*.json")]
    return {record["name"]: record["version"] for record in records}
