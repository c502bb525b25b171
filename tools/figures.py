"""The paper's four figures at its size, with their data: python -m tools.figures."""

import argparse
import os
from pathlib import Path

from tqdm import tqdm

from drt_core.plots.paper import FIGURES, Comparison, paper_runs, plot_paper_figure

HEADER = [
    "| Figure | T | Largest gap in m | in E | in P(s, n) |",
    "|---|---|---|---|---|",
]


def write_figure(number: int, comparisons: list[Comparison], folder: Path) -> None:
    config = {"toImageButtonOptions": {"format": "svg", "filename": f"figure_{number}"}}
    plot_paper_figure(number, comparisons).update_layout(width=1000).write_html(
        folder / f"figure_{number}.html", config=config, include_plotlyjs="directory"
    )
    for run in (run for pair in comparisons for run in pair):
        name = f"figure_{number}_T{run.T:g}_{run.method}"
        run.save(folder / f"{name}.npz")
        run.to_csv(folder / f"{name}.csv")


def table_row(number: int, pair: Comparison) -> str:
    gaps = ("{:.5f} ± {:.5f} at t = {:.3g}".format(*pair.gap(name)) for name in "mEP")
    return f"| {number} | {pair.theory.T:g} | {' | '.join(gaps)} |"


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default="figures")
    parser.add_argument("--spins", type=int, default=10**6)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--workers", type=int, default=min(os.cpu_count() or 1, 4))
    options = parser.parse_args(argv)
    options.folder.mkdir(parents=True, exist_ok=True)
    size = {"N": options.spins, "runs": options.runs, "workers": options.workers}
    table = list(HEADER)
    for number in FIGURES:
        layout = f"figure {number}: {{percentage:3.0f}}%|{{bar}}| {{elapsed}}<{{remaining}}"
        with tqdm(total=1.0, bar_format=layout) as bar:
            comparisons = paper_runs(number, **size, progress=lambda f: bar.update(f - bar.n))
        write_figure(number, comparisons, options.folder)
        table += [table_row(number, pair) for pair in comparisons]
    (options.folder / "gaps.md").write_text("\n".join(table) + "\n", encoding="utf-8")
    print(*table, f"\nThe figures are in {options.folder}/figure_*.html", sep="\n")


if __name__ == "__main__":
    main()
