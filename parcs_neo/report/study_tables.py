"""The tables of a study's report."""

from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.study_groups import describe_groups
from parcs_neo.analysis.study_populations import describe_populations
from parcs_neo.analysis.study_result import StudyResult
from parcs_neo.report.tables import Table, of_frame, spans_of, table


def relation_tables(relation: Relation) -> list[Table]:
    pairs = relation.pairs
    shown = pairs[["session", "animal"] if pairs["animal"].notna().any() else ["session"]].copy()
    for side, kind in ("neural", "neural"), ("behaviour", "behavioural"):
        spans = spans_of(pairs[f"{side}_first"], pairs[f"{side}_last"])
        shown[f"{kind} trial"] = [
            f"{trial} ({span})" if span != f"{trial} to {trial}" else str(trial)
            for trial, span in zip(pairs[f"{side}_trial"], spans, strict=True)
        ]
    if "behaviour_direction" in pairs and pairs["behaviour_direction"].notna().any():
        shown["behaviour"] = pairs["behaviour_direction"].fillna("")
    shown["lag"] = [f"{lag:+g}" if lag else "0" for lag in pairs["lag"]]
    fits = {"all": relation.all_pairs, "strongest behavioural change": relation.strongest_pairs}
    lines = [
        (name, f.n_pairs, f"{f.r:.2f}", f"{f.slope:.2f}", f"{f.intercept:.1f}")
        for name, f in fits.items()
        if f and (name == "all" or not pairs["strongest"].all())
    ]
    note = "Brackets hold 95% intervals. A lag below 0 means that the neurons changed first."
    return [
        of_frame(
            "Pairs of changes", shown, "pairs.csv", note=f"{relation.settings['rule']} {note}"
        ),
        table(
            "The paper's correlation",
            ["pairs", "n", "Pearson's r", "slope", "intercept"],
            lines,
            "result.json",
            note="The line is of the neural trial on the behavioural one. Session length and "
            "sorting inflate r even for unrelated changes, so it is no test of coupling.",
        ),
    ]


def comparison_tables(study: StudyResult) -> list[Table]:
    tables = []
    if study.groups is not None:
        note = "Differences are in trials, between means over animals."
        tables.append(of_frame("Groups", describe_groups(study.groups)[1], "groups.csv", note=note))
    if study.populations is not None:
        shown = describe_populations(study.populations)[1]
        note = "A lag says little unless the finding names a population that leads."
        tables.append(of_frame("Populations", shown, "populations.csv", note=note))
    return tables
