"""How far the theory is from the true dynamics: python -m benchmarks.accuracy.

Rewrites the tables in docs/accuracy.md and, given Chromium, the picture beside them.
"""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from scipy import stats
from tqdm import tqdm

import drt_core as drt
from drt_core.plots import plot_phase_diagram, side_by_side
from tools.browser import MISSING, find_chromium

DOCS = Path(__file__).resolve().parents[1] / "docs"
STARTS = (0.9, 0.1)
SHARES = (0.2, 0.4, 0.6, 0.8, 1.0)
TEMPERATURES = (2.5, 2.0, 1.5, 1.0, 0.5)
TIMES = np.geomspace(0.5, 100, 24)
SAMPLE = {"N": 500_000, "runs": 6, "seed": 0, "progress": False}
ENSEMBLES = {
    "Poisson, mean 2": (drt.Model(drt.poisson(2)), (2.5, 1.0)),
    "Power law 2.5, degrees 2 to 30": (drt.Model(drt.power_law(2.5, 2, 30)), (8.0, 3.0)),
    "k=3, ±J with 75% positive": (drt.Model(drt.regular(3), {1: 0.75, -1: 0.25}), (2.0, 0.7)),
    "k=3, Gaussian J, mean 0, s.d. 1": (drt.Model(drt.regular(3), stats.norm()), (1.5, 0.5)),
}


class Gap(NamedTuple):
    """The largest differences over time between the theory and the truth."""

    m: float
    t: float  # where the one in m lies
    noise: float  # the truth's error there
    E: float
    doubtful: bool  # the theory warned

    def __str__(self) -> str:
        return f"{self.m:.3f} ± {np.ceil(1000 * self.noise) / 1000:.3f}" + " †" * self.doubtful


def gap(model: drt.Model, T: float, m0: float, t: np.ndarray, exact: bool = False) -> Gap:
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        theory = drt.solve(model, T, m0, t, progress=False)
    doubtful = any(w.category is drt.ReliabilityWarning for w in warned)
    if exact:
        truth = drt.exact(model, T, m0, t, progress=False)
    else:
        truth = drt.simulate(model, T, m0, t, **SAMPLE)
    m, E = np.abs(theory.m - truth.m), np.abs(theory.E - truth.E)
    return Gap(m.max(), t[m.argmax()], truth.m_error[m.argmax()], E.max(), doubtful)


def table(header: list[str], rows: list[list[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def plane(m0: float) -> dict[tuple[float, float], Gap]:
    points = tqdm([(p, T) for p in SHARES for T in TEMPERATURES], f"m0={m0}", leave=False)
    return {
        (p, T): gap(drt.diluted_ferromagnet(3, p), T, m0, TIMES, exact=p <= 0.2) for p, T in points
    }


def plane_table(gaps: dict[tuple[float, float], Gap]) -> str:
    rows = [[f"{T:g}", *(gaps[p, T] for p in SHARES)] for T in TEMPERATURES]
    rows.append(
        ["in E, any T", *(f"{max(gaps[p, T].E for T in TEMPERATURES):.3f}" for p in SHARES)]
    )
    return table(["T", *(f"p={p:g}" for p in SHARES)], rows)


def long_table() -> str:
    rows = []
    for T in tqdm((1.0, 0.5, 0.35, 0.25), "long times", leave=False):
        found = gap(drt.diluted_ferromagnet(3, 0.2), T, 0.9, np.geomspace(1, 1e6, 61), exact=True)
        rows.append([f"{T:g}", found, f"{found.t:,.0f}", f"{found.E:.4f}"])
    return table(["T", "Gap in m", "at t", "Gap in E"], rows)


def ensemble_table() -> str:
    rows = []
    for name, (model, temperatures) in tqdm(ENSEMBLES.items(), "ensembles", leave=False):
        for T in temperatures:
            found = gap(model, T, 0.9, np.geomspace(0.5, 20, 16))
            rows.append([name, f"{T:g}", drt.phase(model, T), found, f"{found.E:.3f}"])
    return table(["Ensemble", "T", "Phase", "Gap in m", "Gap in E"], rows)


def picture(m0: float, gaps: dict[tuple[float, float], Gap]) -> go.Figure:
    """Discs whose area is the gap, over the phase diagram."""
    p, T = np.transpose(list(gaps))
    sizes = np.array([found.m for found in gaps.values()])
    drawn = plot_phase_diagram(3).add_scatter(
        x=p,
        y=T,
        text=[f"{found.m:.3f}" + "†" * found.doubtful for found in gaps.values()],
        mode="markers+text",
        textposition="middle left",
        textfont={"size": 10},
        marker={"size": 70 * np.sqrt(sizes), "color": "#0072B2", "line": {"width": 0}},
        cliponaxis=False,
    )
    drawn.update_annotations(
        {"text": f"Largest gap in <i>m</i>, from <i>m</i><sub>0</sub> = {m0}"},
        selector=lambda note: note.text.startswith("Phases"),
    )
    return drawn


def photograph(drawn: go.Figure, path: Path) -> None:
    from playwright.sync_api import sync_playwright

    drawn.update_layout(width=920, height=400, margin={"r": 30})
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        page = browser.new_page()
        page.set_content(drawn.to_html(config={"staticPlot": True}))
        page.locator(".svg-container").screenshot(path=path)
        browser.close()


def main() -> None:
    planes = {m0: plane(m0) for m0 in STARTS}
    tables = {f"m0={m0}": plane_table(gaps) for m0, gaps in planes.items()}
    tables |= {"long": long_table(), "ensembles": ensemble_table()}
    page = (DOCS / "accuracy.md").read_text(encoding="utf-8")
    for name, text in tables.items():
        print(name, text, sep="\n", end="\n\n")
        marked = rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)"
        page = re.sub(marked, rf"\g<1>\n{text}\n\n\2", page, count=1, flags=re.S)
    (DOCS / "accuracy.md").write_text(page, encoding="utf-8")
    if find_chromium() is None:
        raise SystemExit(f"The tables are written, the picture is not. {MISSING}")
    drawn = side_by_side(*(picture(m0, gaps) for m0, gaps in planes.items()))
    photograph(drawn, DOCS / "images" / "accuracy.png")


if __name__ == "__main__":
    main()
