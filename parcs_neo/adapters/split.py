"""Cut trials, sorted into the regimes between changes."""

from typing import Any

import numpy as np

from parcs_neo._errors import input_error
from parcs_neo.adapters.matrix import TrialMatrix
from parcs_neo.adapters.segments import as_cut_trials
from parcs_neo.core.types import Integers


def split_trials(trials: Any, matrix: TrialMatrix, indices: Integers) -> list[Any]:
    from elephant.trials import TrialsFromLists

    cut = as_cut_trials(trials)
    if cut is None or len(cut.trains) != len(matrix.trials):
        raise input_error(
            "Give Elephant's Trials, or a Block, with the {n} trials that were analysed.",
            n=len(matrix.trials),
        )
    regimes = np.split(np.arange(len(matrix.trials)), indices)
    return [TrialsFromLists([cut.trains[row] for row in rows]) for rows in regimes]
