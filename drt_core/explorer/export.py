"""The curves on show as Python that computes them, and as files."""

import io
import tempfile
import zipfile
from pathlib import Path

from .settings import CurveKey, Source
from .work.scene import Scene


def code(scene: Scene) -> str:
    """Python that computes the same curves and draws them."""
    point, values = scene.point, scene.settings.values
    curves = {key: curve for key, curve in scene.curves.items() if curve.request.is_public}
    shown = [key.name for key in curves if not scene.settings.hides(key)]
    options = f"log_time={point.log_time}, log_m={values['log_m']}"
    if equilibrium := scene.solved.get(CurveKey(Source.EQUILIBRIUM)):
        options += f", E_eq={equilibrium.request.code(point)}.E"
    lines = [
        "import numpy as np",
        "import drt_core as drt",
        "from drt_core import plots",
        "",
        f"model = {point.model_code()}",
        *point.times_code(),
        *(f"{key.name} = {curve.request.code(point)}" for key, curve in curves.items()),
        f"runs = [{', '.join(shown or [Source.THEORY])}]",
        "",
        f"phases = plots.plot_phase_diagram(k={point.k}, p={point.p}, T={point.T})",
        "plots.stacked(",
        f"    plots.plot_results(*runs, {options}),",
        f"    plots.plot_histograms(*runs, t=marks[{values['moment']}]),",
        "    plots.side_by_side(plots.plot_paths(*runs, flip_energy=True), phases),",
        ")",
    ]
    return "\n".join(lines) + "\n"


def archive(scene: Scene) -> bytes:
    """A zip file of each curve as .csv and .npz, and of the code."""
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(packed, "w") as files:
        for key, curve in scene.curves.items():
            stem = Path(folder, f"{key.name}_preview" if curve.request.preview else key.name)
            curve.result.save(stem.with_suffix(".npz"))
            curve.result.to_csv(stem.with_suffix(".csv"))
        for path in sorted(Path(folder).iterdir()):
            files.write(path, path.name)
        files.writestr("view.py", code(scene))
    return packed.getvalue()
