"""Follow the README's route for conda: python -m tools.conda, or `make conda`.

It builds environment.yml with micromamba, starts `drt-lab`, drags a slider of the explorer in
Chromium, and runs the README's example.
"""

import re
import subprocess
import tempfile
from pathlib import Path

from drt_core.launcher import FIRST

from . import browser
from .binder.visit import warm_it_up
from .checkout import activated, copy_checkout, micromamba


def main() -> None:
    if browser.find_chromium() is None:
        raise SystemExit(browser.MISSING)
    with tempfile.TemporaryDirectory() as scratch:
        clone, prefix = Path(scratch, "clone"), Path(scratch, "environment")
        variables = activated(prefix)

        def run(*command: str | Path) -> None:
            subprocess.run(command, cwd=clone, env=variables, check=True)

        copy_checkout(clone)
        print("Building environment.yml.", flush=True)
        run(micromamba(), "create", "--yes", "--quiet", "--prefix", prefix, "-f", "environment.yml")
        run("python", "-m", "pip", "check")

        command = [str(prefix / "bin/drt-lab"), "notebooks"]
        with (
            browser.jupyterlab(clone, command, variables) as server,
            browser.opened(server, FIRST) as page,
        ):
            warm_it_up(page)

        readme = (clone / "README.md").read_text(encoding="utf-8")
        (example,) = re.findall(r"^```python\n(.*?)^```", readme, re.M | re.S)
        run("python", "-P", "-c", example)
    print("The conda route works.")


if __name__ == "__main__":
    main()
