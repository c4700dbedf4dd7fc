"""The methods paragraph of a study."""

from parcs_neo._labels import counted
from parcs_neo.analysis.relation import Relation
from parcs_neo.core.coincidence import TRIM
from parcs_neo.report.wording import named


def shared_methods(uses: dict[str, dict[str, list[str]]]) -> list[str]:
    """One account of many sessions, given the sessions that each sentence of a topic is true of."""
    shared: list[str] = []
    most, differing = 4, []
    for variants in uses.values():
        if len(variants) == 1:
            shared += variants
            continue
        ordered = sorted((item for item in variants.items() if item[0]), key=lambda i: -len(i[1]))
        for sentence, names in ordered[:most]:
            where = counted(len(names), "session") if len(names) > 6 else named("session", names)
            differing.append(f"In {where}: {sentence}")
        if rest := [name for _, names in ordered[most:] for name in names]:
            differing.append(f"This differed again in {named('session', rest)}.")
    return [*shared, *differing]


def relation_methods(relation: Relation) -> str:
    settings, text = relation.settings, [relation.settings["rule"]]
    if settings.get("behaviour_given"):
        text.insert(0, "The behavioural changes to be paired were given as trials, not detected.")
    within = " within each animal" * bool(settings["within_animal"])
    if relation.p_value is None:
        text.append("There were too few sessions with a pair to test their coincidence.")
    else:
        text.append(
            "Coincidence was tested by permuting"
            f"{within} which session's behaviour went with which session's neurons and pairing "
            f"again (all permutations, or a random {settings['n_resamples']:,} if there were more)."
            " The test was made on positions relative to session length and on trials from the "
            "start, and the larger p-value is reported."
        )
    if relation.lag is not None:
        n_animals = relation.pairs["animal"].nunique()
        text.append(
            f"The lag is the neural minus the behavioural trial, as a {TRIM:.0%} trimmed mean over "
            f"{'animals' if within and n_animals > 1 else 'sessions'}"
            f"{' with its 95% interval' * (relation.lag_interval is not None)}."
        )
    if relation.all_pairs is not None:
        text.append("Pearson's r is descriptive, as session length and sorting inflate it.")
    return " ".join(text)
