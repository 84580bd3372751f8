"""A study of layouts: would a fourth accelerometer serve NGGM better than a longer arm?"""

import eotvos

LAYOUTS: dict[str, list[list[float]]] = {
    "three, 0.6 m": [[0.3, 0, 0], [0, 0, 0], [-0.3, 0, 0]],
    "three, 1.2 m": [[0.6, 0, 0], [0, 0, 0], [-0.6, 0, 0]],
    "four, 0.6 m": [[0.3, 0, 0], [0, 0.3, 0], [-0.3, 0, 0], [0, -0.3, 0]],
}
scenario = {
    "extends": "nggm-shaking",
    "phase": [{"kind": "shaking", "duration": "6 h"}, {"kind": "science", "duration": "12 h"}],
    "case": [
        {"name": name, "accelerometers": {"units": [{"position": position} for position in positions]}}
        for name, positions in LAYOUTS.items()
    ],
}
campaign = eotvos.campaign(scenario, runs=9)

# %% The ratio of the error's power to the requirement's passes below 1. The predicted one scatters far less from run to run.
ratios = campaign.results["acceleration"][["error", "estimate"]].rename(error="flown", estimate="predicted")
print(ratios.squeeze("figure", drop=True).groupby("case").mean().to_dataframe().round(3))
