"""Markdown tables, and the chart."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib import rcParams
from matplotlib.figure import Figure

from .race import Result


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def microseconds(seconds: float) -> str:
    return f"{seconds * 1e6:,.{1 if seconds < 1e-4 else 0}f}"


def kilobytes(count: int) -> str:
    return f"{count / 1024:,.0f}"


def chart(path: Path, races: dict[str, dict[str, Result]]) -> None:
    """One line for each model, with each solver's median time on a logarithmic axis."""
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "karush"})
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    points: dict[str, list[tuple[float, int]]] = {}
    for line, results in enumerate(races.values()):
        for label, result in results.items():
            points.setdefault(label.split()[0], []).append((result.median * 1e6, line))
    for (label, places), marker in zip(points.items(), "os^vDPX"):
        times, lines = zip(*places)
        axes.scatter(times, lines, label=label, marker=marker, s=90 if label == "Karush" else 35, zorder=2)
    axes.set(xscale="log", xlabel="median time of a cold solve (µs)")
    axes.set_yticks(range(len(races)), list(races))
    axes.invert_yaxis()
    axes.grid(color="0.9")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, metadata={"Date": None})
