"""Write the small simulated study beside this file again: python datasets/make.py [FOLDER]"""

import sys
from pathlib import Path

from parcs_neo import simulate_experiment
from parcs_neo.workflow.demo import write_experiment

if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    sessions = simulate_experiment(6, n_units=9, n_trials=(60, 90), rng=0)
    print(write_experiment(sessions, folder, command="python datasets/make.py"))
