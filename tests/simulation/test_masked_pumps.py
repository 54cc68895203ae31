"""The recipe for data/masked-pumps.csv, which is simulated."""

import numpy as np
import pandas as pd

from lifetest import example_path

NAMES = np.array(["Bearing", "Seal", "Motor"])
SHAPES, SCALES = np.array([3.5, 1.5, 0.7]), np.array([7000, 11_000, 25_000])
PUMPS, END = 150, 8000


def simulated_pumps():
    rng = np.random.default_rng(2010)
    lives = SCALES * rng.weibull(SHAPES, (PUMPS, 3))
    time, cause = np.ceil(lives.min(axis=1)).astype(int), NAMES[lives.argmin(axis=1)]
    # A pump is stripped down, or has only its motor tested, or is not examined, by lot.
    motor_tested = np.where(cause == "Motor", "Motor", "Bearing;Seal")
    findings = np.array([cause, motor_tested, [";".join(NAMES)] * PUMPS])
    causes = findings[rng.choice(3, PUMPS, p=[0.5, 0.3, 0.2]), np.arange(PUMPS)]
    pumps = pd.DataFrame({"time": time, "status": "F", "causes": causes, "count": 1})
    failed = pumps[time <= END].sort_values("time", kind="stable", ignore_index=True)
    failed.loc[len(failed)] = [END, "S", "", PUMPS - len(failed)]
    return failed


def test_the_file_follows_its_recipe():
    stored = pd.read_csv(example_path("masked-pumps.csv"), keep_default_na=False)
    assert stored.to_numpy().tolist() == simulated_pumps().to_numpy().tolist()
