"""How far both theories are from the true dynamics: python -m benchmarks.accuracy.

Rewrites the tables in docs/accuracy.md and, given Chromium, the picture beside them. It fails if
the neighbourhood theory's errors or the note on the paper's closure miss a target. With a seed as
its argument it tries other cases, and only prints the tables.
"""

import base64
import json
import re
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go
from tqdm import tqdm

import drt_core as drt
from drt_core.plots import plot_phase_diagram, side_by_side
from drt_core.plots.style import COLOURS
from tools.pictures import draw

from .truth import (
    RUNS,
    Case,
    Truth,
    ensembles,
    random_starts,
    schedules,
    sliders,
    tiny_biases,
    truth,
)

DOCS = Path(__file__).resolve().parents[1] / "docs"
METHODS = {"messages": "The paper's theory", "neighbourhood": "The neighbourhood theory"}
FAMILIES = {
    "Sliders": sliders,
    "From m0=0": random_starts,
    "Schedules": schedules,
    "Tiny m0 or θ": tiny_biases,
    "Other ensembles": ensembles,
}
# The errors and the note were calibrated on the seeds below 40, and on those from 101 to 202.
CASES, SEED, EFFORT = 50, 41, 2
COVERED, WORST = 0.95, 0.04  # the targets: covered or warned; the largest miss without a warning
RESOLVED = 0.01  # a miss that stands well clear of the truth's noise
# The targets for the note on the paper's closure: no miss above LARGE goes without it or a warning,
# and at most this share of the misses below SMALL have it.
LARGE, SMALL, FALSE_ALARMS = 0.03, 0.01, 0.1
SHARES = (0.2, 0.4, 0.45, 0.5, 0.55, 0.7, 1.0)
TEMPERATURES = (2.0, 1.0, 0.5, 0.35, 0.25, 0.2)


class Score(NamedTuple):
    """One theory against the truth, over all times."""

    m: float  # the difference where it stands out most from the truth's noise
    E: float
    noise: float  # the truth's largest noise in m
    stated: float  # the largest m_error
    covered: bool  # in m and in E, the truth lay within the error plus its own noise throughout
    warned: bool
    noted: bool  # that the paper's closure is off here


def score(case: Case, true: Truth, method: str) -> Score:
    with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
        run = drt.solve(*case[:3], true.t, method=method, progress=False, **case.protocol)
    m, E = np.abs(run.m - true.m), np.abs(run.E - true.E)
    return Score(
        m=m[np.argmax(m - true.m_noise)],
        E=E[np.argmax(E - true.E_noise)],
        noise=true.m_noise.max(),
        stated=run.m_error.max(),
        covered=bool(np.all((m <= run.m_error + true.m_noise) & (run.E_error + true.E_noise >= E))),
        warned=any(note.severity != "remark" for note in run.notes),
        noted=any(note.kind == "closure_regime" for note in run.notes),
    )


def problem(case: Case) -> tuple[Case, Truth]:
    """A case and its truth, which is found again with four times the runs if it seems to disagree.

    The noise of a few runs is itself uncertain, so that about one right answer in fifty seems
    wrong. The second truth is independent and has half the noise, and its verdict stands.
    """
    true = truth(case, EFFORT)
    first = score(case, true, "neighbourhood")
    agrees = first.warned or (first.covered and max(first.m, first.E) <= WORST)
    return case, true if agrees else truth(case, EFFORT, 4 * RUNS)


def scores(problems: list[tuple[Case, Truth]], method: str) -> Score:
    """Each field holds an array, with an entry for each problem."""
    found = [score(case, true, method) for case, true in tqdm(problems, method, leave=False)]
    return Score(*map(np.array, zip(*found, strict=True)))


def table(header, rows) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("|" + "|".join(map(str, line)) + "|" for line in lines)


def neighbourhood_table(found: dict[str, Score]) -> str:
    def ratio(s: Score) -> str:
        clear = s.m > np.maximum(RESOLVED, s.noise)
        return f"{np.median(s.stated[clear] / s.m[clear]):.1f}" if clear.any() else "none"

    figures = {
        "Cases": lambda s: s.m.size,
        "Warned": lambda s: s.warned.sum(),
        "Covered": lambda s: s.covered.sum(),
        "Covered or warned": lambda s: np.sum(s.covered | s.warned),
        "Largest miss in m": lambda s: f"{s.m.max():.2f}",
        "Largest unwarned miss in m": lambda s: f"{s.m[~s.warned].max(initial=0):.3f}",
        "Largest unwarned miss in E": lambda s: f"{s.E[~s.warned].max(initial=0):.3f}",
        "Cases whose miss in m is lost in the noise": lambda s: np.sum(s.m <= s.noise),
        "Median noise in m": lambda s: f"{np.median(s.noise):.3f}",
        f"`m_error` over miss, for misses above {RESOLVED}": ratio,
    }
    rows = [[name, *map(figure, found.values())] for name, figure in figures.items()]
    return table(["", *found], rows)


def meets_targets(s: Score) -> bool:
    unwarned = np.maximum(s.m, s.E)[~s.warned]
    return np.mean(s.covered | s.warned) >= COVERED and unwarned.max(initial=0) <= WORST


def note_counts(s: Score) -> dict[str, int]:
    miss = np.maximum(s.m, s.E)
    large, small = miss > np.maximum(LARGE, s.noise), miss < SMALL
    return {
        f"Cases that miss by over {LARGE}, and by more than the noise": large.sum(),
        "Of those, with neither the note nor a warning": np.sum(large & ~s.noted & ~s.warned),
        f"Cases that miss by under {SMALL}": small.sum(),
        "Of those, with the note": np.sum(small & s.noted),
    }


def note_table(found: dict[str, Score]) -> str:
    counts = [note_counts(s) for s in found.values()]
    return table(["", *found], [[name, *(each[name] for each in counts)] for name in counts[0]])


def note_meets_targets(found: dict[str, Score]) -> bool:
    _, silent, small, noted = np.sum([[*note_counts(s).values()] for s in found.values()], axis=0)
    return silent == 0 and noted <= FALSE_ALARMS * small


def comparison_table(paper: Score, ours: Score) -> str:
    figures = {
        "Cases that miss m by over 0.01": lambda s: np.sum(s.m > 0.01),
        "Largest miss in m": lambda s: f"{s.m.max():.2f}",
        "Largest miss in E": lambda s: f"{s.E.max():.2f}",
        "Largest miss in m with neither warning nor note": lambda s: (
            f"{s.m[~s.warned & ~s.noted].max():.3f}"
        ),
    }
    rows = [[name, figure(paper), figure(ours)] for name, figure in figures.items()]
    return table(["", *METHODS.values()], rows)


def picture(points: list[tuple[float, float]], misses: np.ndarray, method: str) -> go.Figure:
    """Discs whose area is the miss, over the phase diagram."""
    p, T = np.transpose(points)
    colour = COLOURS["theory" if method == "messages" else method]
    marker = {"size": 2 + 40 * np.sqrt(misses), "color": colour, "line": {"width": 0}}
    drawn = plot_phase_diagram(3)
    drawn.add_scatter(x=p, y=T, mode="markers", cliponaxis=False, marker=marker)
    title = f"{METHODS[method]}: the largest disc is {misses.max():.2f}"
    drawn.update_annotations({"text": title}, selector=lambda note: note.text.startswith("Phases"))
    return drawn.update_yaxes(range=[0, 2.2])


def remake_picture() -> None:
    points = [(p, T) for p in SHARES for T in TEMPERATURES]
    cases = [Case(drt.diluted_ferromagnet(3, p), T, m0=0.9, span=1e6) for p, T in points]
    problems = [(case, truth(case, effort=3)) for case in tqdm(cases, "picture", leave=False)]
    drawn = side_by_side(*(picture(points, scores(problems, name).m, name) for name in METHODS))
    (still,) = draw([{"figure": json.loads(drawn.update_layout(height=440).to_json())}])
    (DOCS / "images" / "accuracy.png").write_bytes(base64.b64decode(still.png))


def measure(seed: int) -> tuple[dict[str, str], bool]:
    """The tables, and whether every target is met."""
    problems = {
        name: [problem(case) for case in tqdm(family(CASES, seed), name, CASES)]
        for name, family in FAMILIES.items()
    }
    ours = {name: scores(each, "neighbourhood") for name, each in problems.items()}
    papers = {  # the paper's theory refuses T = 0
        name: scores([(case, true) for case, true in each if case.T != 0], "messages")
        for name, each in problems.items()
    }
    tables = {
        "errors": neighbourhood_table(ours),
        "note": note_table(papers),
        "sliders": comparison_table(papers["Sliders"], ours["Sliders"]),
    }
    return tables, all(map(meets_targets, ours.values())) and note_meets_targets(papers)


def rewrite(tables: dict[str, str]) -> None:
    page = (DOCS / "accuracy.md").read_text(encoding="utf-8")
    for name, text in tables.items():
        marked = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
        page = re.sub(marked, rf"\g<1>\n{text}\n\n\2", page, count=1, flags=re.S)
    (DOCS / "accuracy.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    seed = int(sys.argv[1]) if sys.argv[1:] else SEED
    tables, met = measure(seed)
    print(*tables.values(), sep="\n\n")
    if seed == SEED:
        rewrite(tables)
        remake_picture()
    raise SystemExit(0 if met else "A target is missed.")
