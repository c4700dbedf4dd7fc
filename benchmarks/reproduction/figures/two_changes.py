"""Figures 5 to 8."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, SubFigure

from benchmarks.reproduction import design, published
from benchmarks.reproduction.design import SCALES, STEP_PAIRS, Series
from benchmarks.reproduction.figures.style import BLUE, GREEN, GUIDE, ORANGE, new_figure
from benchmarks.reproduction.runs import Outcome, Results
from benchmarks.reproduction.scores import ALPHA, detections

RANKS = ("Rank 1", "Rank 2", "Rank 3")
SPLITS = ("Whole series", "Left part", "Right part")


def histogram(
    ax: Axes, outcome: Outcome, *, alpha: float = ALPHA, labels: Sequence[str] = RANKS
) -> None:
    """Where each candidate fell, stacked. Those that the test rejects are pale."""
    edges, bottom = np.arange(0.5, 101), np.zeros(100)
    for passed, opacity in (True, 1.0), (False, 0.3):
        chosen = np.where((outcome["p_values"] <= alpha) == passed, outcome["places"], np.nan)
        for places, label, colour in zip(chosen.T, labels, (BLUE, ORANGE, GREEN), strict=True):
            top = bottom + 100 * np.histogram(places, edges)[0] / len(places)
            style = {"color": colour, "alpha": opacity, "label": label if passed else None}
            ax.stairs(top, edges, baseline=bottom, fill=True, linewidth=0, **style)
            bottom = top
    for index in 20, 60:
        ax.axvline(index, **GUIDE, zorder=0)
    ax.set(xlabel="Trial", ylabel="Realisations (%)", xlim=(0, 100))
    ax.legend(loc="upper right", handlelength=1, borderaxespad=0, fontsize=8)


def example(axes: Sequence[Axes], series: Series) -> None:
    """One realisation and its mean, a channel to each of the axes."""
    x, trials = series.draw(np.random.default_rng(0)), np.arange(1, series.n_trials + 1)
    for ax, values, means in zip(axes, x.T, series.means().T, strict=True):
        ax.plot(trials, values, color=BLUE, linewidth=0.7)
        ax.step(trials, means, where="mid", color="black")


def population_example(panel: SubFigure, series: Series, label: str) -> None:
    axes = panel.subplots(3, 3, sharex=True, sharey=True)
    example(axes.ravel(), series)
    axes[0, 0].set_title("A  Nine channels")
    axes[1, 0].set_ylabel(label)
    axes[2, 1].set_xlabel("Trial")


def figure_5(results: Results) -> Figure:
    figure = new_figure(4.8)
    methods = ("segmentation", "CUSUM", SPLITS), ("parcs3, 0.30", "PARCS", RANKS)
    for axes, (method, name, labels) in zip(
        figure.subplots(2, 3, sharex=True, sharey=True), methods, strict=True
    ):
        for ax, steps in zip(axes, STEP_PAIRS, strict=True):
            outcome = results[design.two_steps(100, steps), method]
            histogram(ax, outcome, alpha=published.TABLE_2_ALPHA[method], labels=labels)
            ax.set_title(f"{name}, steps {steps[0]} and {steps[1]}")
            ax.label_outer()
    return figure


def figure_6(results: Results) -> Figure:
    figure = new_figure(4.2)
    axes = figure.subplot_mosaic([["lags", "places", "whole"], ["orders", "places", "close"]])
    series = design.two_steps_ma(STEP_PAIRS[1])
    outcome = results[series, "parcs3, blocks"]

    correlations = outcome["autocorrelation"]
    lags = np.arange(1, correlations.shape[1] + 1)
    axes["lags"].errorbar(lags, correlations.mean(0), correlations.std(0), color=BLUE, marker="o")
    pairs = series.n_trials - lags
    for side in -1, 1:
        axes["lags"].plot(lags, -1 / pairs + side * 1.96 / np.sqrt(pairs), **GUIDE)
    axes["lags"].set(xlabel="Lag", xticks=lags, ylabel="Autocorrelation ± s.d.", title="A  Noise")
    shares = 100 * np.bincount(outcome["order"], minlength=10) / len(outcome["order"])
    axes["orders"].bar(range(10), shares, color=BLUE)
    axes["orders"].set(xlabel="Estimated order", xticks=range(10), ylabel="Realisations (%)")

    histogram(axes["places"], outcome)
    axes["places"].set_title("B  Detections")
    for name in "whole", "close":
        example([axes[name]], series)
        axes[name].set(xlabel="Trial", ylabel="Value")
    axes["whole"].set_title("C  One realisation")
    axes["close"].set(xlim=(12.5, 28.5), xticks=range(14, 29, 2))
    return figure


def figure_7(results: Results) -> Figure:
    figure = new_figure(4.6)
    left, right = figure.subfigures(1, 2)
    population_example(left, design.population(), "Value")
    top, bottom = right.subplots(2)
    histogram(top, results[design.population(), "parcs3"])
    top.set_title("B  Detections at w₀ = 1")

    # Bins of five trials, centred on the changes: the paper's range of 2% of T either way.
    edges = np.arange(-2.5, 103, 5)
    found = [detections(results[design.population(scale), "parcs3"]) for scale in SCALES]
    rates = [100 * np.histogram(places, edges)[0] / len(places) for places in found]
    rows = np.linspace(0.05, 1.05, len(SCALES) + 1)
    mesh = bottom.pcolormesh(edges, rows, np.maximum(rates, 0.1), norm=LogNorm(0.1, 100))
    right.colorbar(mesh, ax=bottom, label="Realisations (%)", extend="min", format="%g")
    bottom.set(xlabel="Trial", ylabel="Scale w₀", xlim=(0, 100), title="C  Weaker steps")
    return figure


def figure_8(results: Results) -> Figure:
    figure = new_figure(3.4)
    left, right = figure.subfigures(1, 2)
    population_example(left, design.poisson_population(), "Square root of the count")
    ax = right.subplots()
    histogram(ax, results[design.poisson_population(), "parcs3"])
    ax.set_title("B  Detections")
    return figure
