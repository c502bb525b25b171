"""Start JupyterLab as BinderHub does: through repo2docker's entry point and binder/start, on one
CPU, and under a base URL.

It runs in the built copy of the repository, and passes its own arguments on.
"""

import os
import sys

from .build import shipped

MEMORY = 2 * 10**9  # bytes that Binder grants
BASE_URL = "/binder/jupyter/user/visitor/"


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    home = os.getcwd()
    os.environ.update(HOME=home, REPO_DIR=home, R2D_ENTRYPOINT=f"{home}/binder/start")
    os.environ.update(MEM_LIMIT=str(MEMORY), CPU_LIMIT="1")
    lab = ["jupyter-lab", f"--ServerApp.base_url={BASE_URL}", "--allow-root", *sys.argv[1:]]
    os.execvp("python", ["python", str(shipped("repo2docker-entrypoint")), *lab])


if __name__ == "__main__":
    main()
