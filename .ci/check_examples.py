"""The estimator of the examples scores alike through a file and through the library, whose output is on standard input."""

import json
import sys
from pathlib import Path

folder, printed = Path(sys.argv[1]), sys.stdin.read()
gamma = json.loads((folder / "score.json").read_text())["gamma"]
for pair, name in enumerate(["14", "25", "36"]):
    own = gamma[name][pair][pair]
    # Uncalibrated, these elements are off by up to 860 times their requirement.
    assert abs(own) < 20 and f"pair {name}: gamma {own:.3f}" in printed, printed
assert (folder / "gradient.png").read_bytes().startswith(b"\x89PNG")
print(printed, end="")
