"""The Markdown tables: each published number beside ours, with its standard error."""

# ruff: noqa: RUF001  (the labels use Greek letters and the minus sign)

from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.reproduction import design, published, scores
from benchmarks.reproduction.design import LENGTHS, PERCENTS, STEP_PAIRS, Series
from benchmarks.reproduction.runs import Results
from benchmarks.reproduction.scores import ALPHA, Estimate, detections

NAMES = {
    "cusum": "CUSUM",
    "segmentation": "CUSUM",
    "cusum_ml": "CUSUM_ML",
    "parcs": "PARCS",
    "parcs3, 0.30": "PARCS",
    "weighted 0.25": "Weighted PARCS, γ = 0.25",
    "weighted 0.5": "Weighted PARCS, γ = 0.5",
    "default": "Default",
    "default place": "Default",
    "fixed knot": "PARCS, knot fixed in advance",
}
TWO_CHANGE_COLUMNS = "Steps", "Type I", "Type II", "Accuracy, c₁", "Accuracy, c₂"


def all_tables(results: Results) -> str:
    tables = [table_1, table_2, other_readings, quoted_figures]
    tables += [false_alarms, other_tail, power, locators]
    return "\n\n".join(table(results) for table in tables)


def markdown(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [header, *rows]]
    return "\n".join([f"### {title}", "", lines[0], "|---" * len(header) + "|", *lines[1:]])


def text(ours: Estimate) -> str:
    return f"{ours.value:.1f} ± {ours.error:.1f}"


def disagrees(theirs: float, ours: Estimate) -> bool:
    """More apart than rounding and three standard errors, taking the paper's to equal ours."""
    return abs(theirs - ours.value) > 0.5 + 3 * np.sqrt(2) * ours.error


def beside(theirs: float, ours: Estimate) -> str:
    cell = f"{theirs:g} / {text(ours)}"
    return f"**{cell}**" if disagrees(theirs, ours) else cell


def mean_differences(pairs: dict[str, list[tuple[float, Estimate]]]) -> str:
    gaps = [
        f"{NAMES[method]} {np.mean([abs(theirs - ours.value) for theirs, ours in cells]):.1f}"
        for method, cells in pairs.items()
    ]
    return f"\n\nMean absolute difference, in points: {', '.join(gaps)}."


def table_1(results: Results) -> str:
    rows, pairs = [], {}
    for (n, method), theirs in published.TABLE_1.items():
        ours = [
            scores.type_2(detections(results[design.one_step(n, c), method]), 1) for c in PERCENTS
        ]
        rows.append([n, NAMES[method], *map(beside, theirs, ours)])
        pairs.setdefault(method, []).extend(zip(theirs, ours, strict=True))
    header = ["T", "Method", *(f"c = {c}%" for c in PERCENTS)]
    return markdown("Table 1: type II error, one change", header, rows) + mean_differences(pairs)


def two_change_scores(found: np.ndarray, series: Series, reach: float) -> list[Estimate]:
    errors = scores.type_1(found, 2), scores.type_2(found, 2)
    return [*errors, *scores.accuracy(found, series.indices, reach)]


def table_2(results: Results) -> str:
    rows, pairs = [], {}
    for (n, method), columns in published.TABLE_2.items():
        for steps, theirs in zip(STEP_PAIRS, zip(*columns, strict=True), strict=True):
            series = design.two_steps(n, steps)
            found = detections(results[series, method], published.TABLE_2_ALPHA[method])
            ours = two_change_scores(found, series, n / 20)
            rows.append([n, NAMES[method], f"{steps[0]}, {steps[1]}", *map(beside, theirs, ours)])
            pairs.setdefault(method, []).extend(zip(theirs, ours, strict=True))
    header = ["T", "Method", *TWO_CHANGE_COLUMNS]
    return markdown("Table 2: two changes", header, rows) + mean_differences(pairs)


def other_readings(results: Results) -> str:
    """The CUSUM rows of Table 2 that disagree, under readings that might explain them."""
    cases = [(50, "Hits within 1 trial", steps, "segmentation", 1) for steps in STEP_PAIRS]
    cases.append((26, "Both parts always tested", STEP_PAIRS[1], "both parts", 26 / 20))
    rows = []
    for n, reading, steps, method, reach in cases:
        series = design.two_steps(n, steps)
        ours = two_change_scores(detections(results[series, method]), series, reach)
        theirs = [row[STEP_PAIRS.index(steps)] for row in published.TABLE_2[n, "segmentation"]]
        rows.append([n, reading, f"{steps[0]}, {steps[1]}", *map(beside, theirs, ours)])
    return markdown(
        "Table 2: CUSUM under other readings", ["T", "Reading", *TWO_CHANGE_COLUMNS], rows
    )


def quoted_figures(results: Results) -> str:
    rows = []

    def add(figure: str, measure: str, theirs: float | str, ours: Estimate) -> None:
        odd = not isinstance(theirs, str) and disagrees(theirs, ours)
        rows.append([figure, measure, theirs, f"**{text(ours)}**" if odd else text(ours)])

    def add_two(figure: str, series: Series, method: str, theirs: tuple, where: str = "") -> None:
        found = detections(results[series, method])
        ours = scores.percent(scores.count(found) == 2), *scores.accuracy(found, (20, 60), 5)
        measures = "Exactly two changes", "Accuracy, c₁", "Accuracy, c₂"
        for measure, their, our in zip(measures, theirs, ours, strict=True):
            add(figure, measure + where, their, our)

    hardest = [design.one_step(100, c) for c in (20, 80)]
    biases, both = scores.shared_centre_bias(results, hardest, ["cusum", "parcs"])
    add("2D", "Both methods detect the change", 81, both)
    for name, theirs, bias in zip(["CUSUM", "PARCS"], [4, 1], biases, strict=True):
        add("2D", f"Median centre bias of {name}, in trials", theirs, scores.median(bias))
    hardest = [design.one_step_ma(c, 0.7, 1.0) for c in (20, 80)]
    _, both = scores.shared_centre_bias(results, hardest, ["cusum, blocks", "parcs, blocks"])
    add("3D", "Both methods detect the change, σ = 1", 62, both)

    orders = results[design.two_steps_ma(STEP_PAIRS[1]), "parcs3, blocks"]["order"]
    add("6A", "Noise order found to be 2", 70, scores.percent(orders == 2))
    for steps, theirs in zip(STEP_PAIRS, published.FIGURE_6, strict=True):
        where = f" (steps {steps[0]}, {steps[1]})"
        add_two("6", design.two_steps_ma(steps), "parcs3, blocks", ("over 99.5", *theirs), where)
    add_two("7B", design.population(), "parcs3", (99.9, 99.8, 98))
    weak = results[design.population(0.5), "parcs3"]
    for name, index in ("c₁", 20), ("c₂", 60):
        ours = scores.percent(scores.hits(detections(weak), index, 2))
        add("7C", f"Within 2 trials of {name} at w₀ = 0.5", "over 50", ours)
    untested = scores.percent(scores.hits(weak["places"], 60, 2))
    add("7C", "The same for c₂, counting rejected candidates too", "", untested)
    add_two("8B", design.poisson_population(), "parcs3", (92, 98, 70))
    return markdown("Numbers in the paper's text", ["Figure", "Measure", "Paper", "Ours"], rows)


def by_length(title: str, rows: list[list[str]]) -> str:
    return markdown(title, ["Method", "Measure", *(f"T = {n}" for n in design.NULL_LENGTHS)], rows)


def false_alarms(results: Results) -> str:
    rows = []
    for method, alpha in [
        ("parcs", ALPHA),
        ("parcs", 0.18),
        ("parcs", 0.3),
        ("fixed knot", ALPHA),
        ("cusum", ALPHA),
        ("default", ALPHA),
    ]:
        found = [detections(results[Series(n), method], alpha) for n in design.NULL_LENGTHS]
        rows.append(
            [NAMES[method], f"α = {alpha:.2f}", *(text(scores.type_1(f, 0)) for f in found)]
        )
    return by_length("Figure 2E-H: false alarms in white noise", rows)


def other_tail(results: Results) -> str:
    """What Figure 2E-H would show if it counted the smallest statistics and not the largest."""
    rows = []
    for method, alpha in ("parcs", ALPHA), ("parcs", 0.18), ("parcs", 0.3), ("cusum", ALPHA):
        null = [results[Series(n), method]["p_values"][:, 0] for n in design.NULL_LENGTHS]
        rates = [text(scores.percent(p_values > 1 - alpha)) for p_values in null]
        rows.append([NAMES[method], f"p > {1 - alpha:.2f}", *rates])
    return by_length("Figure 2E-H: the other tail", rows)


def power(results: Results) -> str:
    rows = []
    for method in "parcs", "cusum", "default":
        areas = [
            scores.area_under_roc(
                results[Series(n), method]["p_values"],
                results[design.one_step_anywhere(n), method]["p_values"],
            )
            for n in design.NULL_LENGTHS
        ]
        rows.append([NAMES[method], "Area", *map(text, areas)])
    return by_length("Figure 2I-L: area under the ROC curve", rows)


def locators(results: Results) -> str:
    def biases(method: str, n: int, percents: Sequence[int]) -> np.ndarray:
        series = [design.one_step(n, c) for c in percents]
        return np.concatenate(
            [scores.centre_bias(results[s, method]["places"][:, 0], *s.indices, n) for s in series]
        )

    rows = [
        [
            NAMES[method],
            *(text(scores.mean(biases(method, n, [20, 80]))) for n in LENGTHS),
            *(text(scores.mean(abs(biases(method, 100, c)))) for c in ([20, 80], [50])),
        ]
        for method in design.LOCATORS
    ]
    header = ["Locator", *(f"Bias, T = {n}" for n in LENGTHS), "Error, edges", "Error, centre"]
    return markdown("Centre bias and mean absolute error, in trials", header, rows)
