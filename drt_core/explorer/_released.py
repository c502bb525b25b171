"""The paths that the explorer's modules had in earlier releases."""

import sys
from importlib import import_module
from types import ModuleType

from .panel import stored_picture, worker

_MOVED = {
    "arrangement": "work.arrangement",
    "headline": "sentences.headline",
    "listeners": "panel.listeners",
    "plan": "work.wanted",
    "requests": "work.requests",
    "sample": "work.sample",
    "scene": "work.scene",
    "sliders": "panel.sliders",
    "solutions": "work.solutions",
    "steps": "work.steps",
    "still": "panel.stored_picture",
    "verdict": "sentences.verdict",
    "view": "panel.view",
    "words": "sentences.numbers",
    "worker": "panel.worker",
}


def keep_old_paths() -> None:
    modules = {old: import_module(f".{new}", __package__) for old, new in _MOVED.items()}
    modules["lane"] = ModuleType(f"{__package__}.lane")  # version 0.2 called a worker a lane
    vars(modules["lane"]).update(Job=worker.Job, Lane=worker.Worker, Superseded=worker.Superseded)
    vars(stored_picture)["Still"] = stored_picture.StoredPicture
    for old, module in modules.items():
        sys.modules[f"{__package__}.{old}"] = module
        setattr(sys.modules[__package__], old, module)
