"""Figures 2 to 4, and the comparison of locators."""

# ruff: noqa: RUF001  (the labels use Greek letters and the minus sign)

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.reproduction import design, scores
from benchmarks.reproduction.design import LENGTHS, PERCENTS, Series
from benchmarks.reproduction.figures.style import GUIDE, LINES, new_figure
from benchmarks.reproduction.runs import Results
from benchmarks.reproduction.scores import ALPHA, Estimate, detections

BIAS = "Bias, mean of ĉ − c (trials)"
PLACE = "Change c (trial)"


def bias(results: Results, series: Series, method: str) -> Estimate:
    """The mean error of the changes that pass the test."""
    found = detections(results[series, method])
    return scores.mean(found[np.isfinite(found)] - series.indices[0])


def curve(ax: Axes, x: Sequence[float], points: list[Estimate], method: str, **style) -> None:
    ax.errorbar(x, *np.transpose(points), **LINES[method] | style)


def bias_panels(
    axes: Sequence[Axes],
    results: Results,
    model: Callable[[int, float], Series],
    methods: Sequence[str],
    *,
    levels: Sequence[float],
    label: str,
    hardest: float,
    note: str = "",
) -> None:
    """Panels A to D of Figures 2 and 3. `model` gives the series for a place and a level."""
    for ax, letter, method in zip(axes[:2], "AB", methods, strict=True):
        grid = [[model(c, level) for c in PERCENTS] for level in levels]
        values = np.array([[bias(results, one, method).value for one in row] for row in grid])
        image = ax.imshow(values, cmap="PuOr_r", vmin=-14, vmax=14, origin="lower", aspect="auto")
        for (row, column), value in np.ndenumerate(values):
            missed = scores.type_2(detections(results[grid[row][column], method]), 1).value
            colour = "white" if abs(value) > 8 else "black"
            ax.text(column, row, f"{missed:.0f}", ha="center", va="center", size=8, color=colour)
        ax.set_xticks(range(len(PERCENTS)), PERCENTS)
        ax.set_yticks(range(len(levels)), levels)
        ax.set(xlabel=PLACE, title=f"{letter}  {LINES[method]['label']}{note}")
    axes[0].set_ylabel(label)
    axes[1].figure.colorbar(image, ax=axes[1]).ax.set_title("Bias", size=9)

    for method in methods:
        for c, dashes in (20, "-"), (60, "--"):
            points = [bias(results, model(c, level), method) for level in levels]
            curve(axes[2], levels, points, method, linestyle=dashes)
    axes[2].axhline(0, **GUIDE)
    axes[2].set(xlabel=label, ylabel=BIAS, title="C  c = 20; dashed, c = 60")

    biases, _ = scores.shared_centre_bias(results, [model(c, hardest) for c in (20, 80)], methods)
    for method, values in zip(methods, biases, strict=True):
        counts, edges = np.histogram(values, np.arange(-19.5, 62, 3))
        line = LINES[method]
        shares = 100 * counts / max(len(values), 1)
        axes[3].stairs(shares, edges, color=line["color"], label=line["label"], linewidth=1.3)
    axes[3].set(xlabel="Centre bias (trials)", ylabel="Realisations (%)", title="D  c = 20 and 80")
    axes[3].legend(handlelength=1, borderaxespad=0)


def figure_2_bias(results: Results) -> Figure:
    figure = new_figure(2.8)
    model = partial(design.one_step, 100)
    options = {"levels": design.SIGMAS, "label": "Noise σ", "hardest": 1.0}
    bias_panels(figure.subplots(1, 4), results, model, ("cusum", "parcs"), **options)
    return figure


def figure_3(results: Results) -> Figure:
    figure = new_figure(5.5)
    methods = "cusum, blocks", "parcs, blocks"
    options = {"levels": design.MA_STEPS, "label": "Step w", "hardest": design.MA_STEPS[0]}
    for axes, sigma in zip(figure.subplots(2, 4), design.MA_SIGMAS, strict=True):
        model = partial(design.one_step_ma, sigma=sigma)
        bias_panels(axes, results, model, methods, note=f", σ = {sigma}", **options)
    return figure


def figure_2_tests(results: Results) -> Figure:
    figure = new_figure(5.3)
    axes = figure.subplots(2, 4, sharey="row")
    levels = np.linspace(0, 1, 1001)
    for (top, bottom), n, letters in zip(
        axes.T, design.NULL_LENGTHS, ["EI", "FJ", "GK", "HL"], strict=True
    ):
        for method in "cusum", "parcs", "default":
            null = results[Series(n), method]["p_values"]
            changed = results[design.one_step_anywhere(n), method]["p_values"]
            alarms, power = (scores.rejection_rates(p, np.array(ALPHA)) for p in (null, changed))
            colour = LINES[method]["color"]
            top.plot(1 - levels, 1 - scores.rejection_rates(null, levels), color=colour)
            top.plot(1 - ALPHA, 1 - alarms, **LINES[method], markersize=6, zorder=3)
            bottom.plot(*scores.roc(null, changed), color=colour)
            bottom.plot(alarms, power, **LINES[method], markersize=6, zorder=3)
        top.axvline(1 - ALPHA, **GUIDE)
        top.axhline(1 - ALPHA, **GUIDE)
        bottom.axvline(ALPHA, **GUIDE)
        for ax, letter in zip((top, bottom), letters, strict=True):
            ax.plot([0, 1], [0, 1], **GUIDE)
            ax.set_title(f"{letter}  T = {n}")
        top.set_xlabel("Nominal 1 − α")
        bottom.set_xlabel("False-alarm rate")
    axes[0, 0].set_ylabel("Share with no false alarm")
    axes[1, 0].set_ylabel("Power")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def figure_4(results: Results) -> Figure:
    figure = new_figure(2.8)
    for ax, letter, n in zip(figure.subplots(1, 3), "ABC", LENGTHS, strict=True):
        series = [design.one_step(n, c) for c in PERCENTS]
        places = [one.indices[0] for one in series]
        for method in "cusum_ml", "parcs":
            curve(ax, places, [bias(results, one, method) for one in series], method)
        ax.axhline(0, **GUIDE)
        ax.set(xlabel=PLACE, xticks=places, title=f"{letter}  T = {n}")
    figure.axes[0].set_ylabel(BIAS)
    figure.axes[0].legend()
    return figure


def locators(results: Results) -> Figure:
    figure = new_figure(5.3)
    axes = figure.subplots(2, 3, sharex="col")
    for (top, bottom), n in zip(axes.T, LENGTHS, strict=True):
        series = [design.one_step(n, c) for c in PERCENTS]
        places = [one.indices[0] for one in series]
        for method in design.LOCATORS:
            errors = [results[one, method]["places"][:, 0] - one.indices[0] for one in series]
            curve(top, places, [scores.mean(error) for error in errors], method)
            curve(bottom, places, [scores.mean(abs(error)) for error in errors], method)
        top.axhline(0, **GUIDE)
        top.set_title(f"T = {n}")
        bottom.set(xlabel=PLACE, xticks=places, ylim=(0, None))
    axes[0, 0].set_ylabel(BIAS)
    axes[1, 0].set_ylabel("Mean absolute error (trials)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    return figure
