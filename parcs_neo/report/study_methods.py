"""The methods paragraph of a study."""

from parcs_neo._labels import counted
from parcs_neo.analysis.relating import N_RESAMPLES
from parcs_neo.analysis.relation import Relation
from parcs_neo.analysis.study_behaviour import GIVEN
from parcs_neo.analysis.study_result import StudyResult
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


def behaviour_rule(relation: Relation) -> str:
    """Which behavioural changes were taken, unless it was all that were detected."""
    settings = relation.settings
    return str(settings.get("behaviour_rule") or GIVEN * bool(settings.get("behaviour_given")))


def relation_methods(relation: Relation) -> str:
    settings, text = relation.settings, [relation.settings["rule"]]
    text.insert(0, behaviour_rule(relation))
    within = f" within each {relation._stratum}" * bool(relation._stratum)
    if relation.p_value is None:
        text.append("There were too few sessions to test whether changes coincide.")
    else:
        text.append(
            "Coincidence was tested by permuting"
            f"{within} which session's behaviour went with which session's neurons "
            f"(all permutations, or a random {settings['n_resamples']:,} if there were more). "
            f"{_statistic(relation)} The test was made on positions relative to session length "
            "and on trials from the start, and the larger p-value is reported."
        )
    if relation.lag is not None:
        n_animals = relation.pairs["animal"].nunique()
        text.append(
            f"The lag is the neural minus the behavioural trial, as a {TRIM:.0%} trimmed mean over "
            f"{'animals' if settings['within_animal'] and n_animals > 1 else 'sessions'}"
            f"{' with its 95% interval' * (relation.lag_interval is not None)}."
        )
    if relation.all_pairs is not None:
        text.append("Pearson's r is descriptive, as session length and sorting inflate it.")
    return " ".join(filter(None, text))


def _statistic(relation: Relation) -> str:
    if not relation.settings.get("evidence"):
        return "The statistic was the nearness of the changes, paired again in each permutation."
    exact = (
        ", together with the evidence on the very trials of the other side, which had a quarter of "
        "the test's level"
    )
    return (
        "The statistic was the nearness of the changes, averaged over their places as weighted by "
        "the evidence at each trial, in sessions without a significant change too"
        f"{exact * relation.settings['exact_trials']}."
    )


def group_methods(study: StudyResult) -> str:
    if study.groups is None:
        return ""
    several = " P-values were adjusted for the pairs of groups by Holm's method."
    return (
        "Groups were compared in each session's strongest change, and its lag where it had one, "
        "averaged within each animal. The two-sided test permuted animals between groups, with "
        f"Welch's t as its statistic (all permutations, or a random {N_RESAMPLES:,} if there were "
        "more), and the 95% interval holds the differences that it did not reject. Each measure "
        "was tested on its own." + several * bool(study.groups["measure"].duplicated().any())
    )


def population_methods(study: StudyResult) -> str:
    if study.populations is None:
        return ""
    return (
        "Each two populations were related on the sessions that had both, by permuting which "
        "session of one went with which of the other (within animal where animals had several, and "
        "otherwise within any groups). The statistic was the nearness of their changes, weighted "
        "by the evidence at each trial where the method gives that, and p-values were adjusted for "
        "all pairs tested by Holm's method. A population is said to lead only where the paired "
        f"changes coincided and the 95% interval of their {TRIM:.0%} trimmed mean lag excluded 0."
    )
