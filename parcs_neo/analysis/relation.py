"""How the neural and behavioural changes of many sessions relate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from parcs_neo._labels import counted
from parcs_neo.analysis.display import Printable, format_p
from parcs_neo.core.coincidence import count_arrangements

FEWEST_SESSIONS = 4
FEWEST_PERMUTATIONS = 20  # With fewer, no outcome could reach p = 0.05.


def allows_p_value(sizes: Sequence[int]) -> bool:
    """Whether groups of so many sessions allow a p-value."""
    return sum(sizes) >= FEWEST_SESSIONS and count_arrangements(sizes) >= FEWEST_PERMUTATIONS


class Regression(NamedTuple):
    """Pearson's r, and the line of the neural trial on the behavioural one."""

    r: float
    p_value: float
    slope: float
    intercept: float
    n_pairs: int


@dataclass(frozen=True, eq=False, repr=False)
class Relation(Printable):
    """The pairs of neural and behavioural changes, and the test of whether they coincide.

    Attributes
    ----------
    p_value : float, or None
        Of the test that permutes which session's behaviour goes with which session's neurons.
        None with too few sessions.
    lag : float, or None
        Neural minus behavioural trial: below 0, the neurons change first. None with no pair.
        A 20% trimmed mean, in which each session, or each of several animals, counts once.
    lag_interval : (float, float), or None
        Its 95% interval. None with one session.
    all_pairs, strongest_pairs : named tuple, or None
        Pearson's `r` and `p_value`, with `slope`, `intercept` and `n_pairs`: over all pairs, and
        over those of each session's strongest behavioural change. None where r is not defined.
    pairs : pandas.DataFrame
        `session`, `animal`, then `neural_index`, `neural_trial`, and the interval's trials
        `neural_first` and `neural_last`; the same four for `behaviour`; `lag`; and `strongest`.
    sessions : pandas.DataFrame
        Every session that was given: `session`, `animal`, `n_trials`, `n_neural`, `n_behaviour`,
        `n_pairs`, and a `note` on whatever was not paired.
    settings : dict
    warnings : tuple of str
    """

    p_value: float | None
    lag: float | None
    lag_interval: tuple[float, float] | None
    all_pairs: Regression | None
    strongest_pairs: Regression | None
    pairs: pd.DataFrame
    sessions: pd.DataFrame
    settings: dict[str, Any]
    warnings: tuple[str, ...]
    #: Whether a session has no pair for want of a significant change.
    _lost_to_significance: bool = False

    @property
    def pearson_r(self) -> float | None:
        return self.all_pairs.r if self.all_pairs else None

    @property
    def pearson_p(self) -> float | None:
        return self.all_pairs.p_value if self.all_pairs else None

    def _headline(self) -> str:
        """The finding in plain words."""
        parts = [self._verdict(), self._lag_in_words(), self._basis()]
        return " ".join(filter(None, parts))

    @property
    def _paired(self) -> pd.DataFrame:
        return self.sessions[self.sessions["n_pairs"] > 0]

    def _verdict(self) -> str:
        if self.p_value is None:
            return self._why_no_test()
        alpha, test = self.settings["alpha"], f"permutation test, p = {format_p(self.p_value)}"
        if self.p_value > alpha:
            return (
                "There is no evidence that neural and behavioural changes coincide more than by "
                f"chance ({test}). That does not show that they are unrelated."
            )
        return (
            f"Neural and behavioural changes coincide more closely than by chance ({test}). "
            "Coincidence is not cause: anything that moves both would give the same result."
        )

    def _why_no_test(self) -> str:
        start = "There are too few sessions to test whether neural and behavioural changes coincide"
        if len(self._paired) < FEWEST_SESSIONS:
            text = (
                f"{start}, so there is no p-value: it needs at least {FEWEST_SESSIONS} sessions "
                "with both kinds of change."
            )
        else:
            ways = count_arrangements(self._paired["animal"].value_counts().tolist())
            text = (
                f"{start}, so there is no p-value: within animals they can be permuted in only "
                f"{ways} ways, and it needs {FEWEST_PERMUTATIONS}. Four sessions of one animal "
                "would do, or three of each of two, or two of each of five."
            )
        hint = ' With pairing "strongest", sessions without a significant change count too.'
        return text + hint * self._lost_to_significance

    def _lag_in_words(self) -> str:
        if self.lag is None:
            return ""
        size = f"{abs(self.lag):.1f}"
        order = "before" if self.lag < 0 else "after"
        when = "on the same trial as" if size == "0.0" else f"{size} trials {order}"
        text = f"Within pairs, the neurons changed {when} the behaviour on average"
        if self.lag_interval is None:
            return f"{text}; one session gives no interval."
        low, high = self.lag_interval
        text += f" (lag {self.lag:+z.1f}, 95% interval {low:+z.1f} to {high:+z.1f})"
        if self.p_value is None or self.p_value > self.settings["alpha"]:
            return f"{text}, which says little as no coincidence was shown."
        return text + ("; neither clearly comes first." if low <= 0 <= high else ".")

    def _basis(self) -> str:
        n_pairs, n_used, n_given = len(self.pairs), len(self._paired), len(self.sessions)
        if not n_pairs:
            return f"No session has a pair of changes ({n_given} given)."
        share = str(n_used) if n_used == n_given else f"{n_used} of {n_given}"
        text = (
            f"This rests on {counted(n_pairs, 'pair')} of changes "
            f"from {share} session{'s' * (n_given > 1)}"
        )
        n_animals, tested = self._paired["animal"].nunique(), self.p_value is not None
        if n_animals == 1:
            return f"{text} of one animal, and speaks for that animal alone."
        if self.settings["within_animal"]:
            return f"{text} of {n_animals} animals{', permuted within animal' * tested}."
        if n_animals and tested:
            return f"{text}; each animal has one, so they were permuted across animals."
        return f"{text}."

    def _sections(self) -> list[str | pd.DataFrame]:
        fits = {"all": self.all_pairs, "strongest behavioural change": self.strongest_pairs}
        lines = pd.DataFrame(
            {
                "pairs": label,
                "n": fit.n_pairs,
                "r": f"{fit.r:.2f}",
                "Pearson's p": format_p(fit.p_value),
                "neural trial": f"{fit.slope:.2f} x behavioural {fit.intercept:+z.1f}",
            }
            for label, fit in fits.items()
            if fit
        )
        caution = "The paper's correlation (session length and sorting inflate it; it is no test):"
        pairs = self.pairs[["session", "neural_trial", "behaviour_trial", "lag"]]
        notes = self.sessions.loc[self.sessions["note"] != "", ["session", "note"]]
        return [
            self._headline(),
            self.settings["rule"],
            pairs.rename(columns=lambda name: name.replace("_", " ")),
            notes,
            caution * bool(len(lines)),
            lines,
        ]
