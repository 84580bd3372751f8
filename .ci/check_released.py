"""What a released main wrote still opens, its scenarios still give all that they gave, and its program still builds.

usage: check_released.py PROGRAM LIBRARY RELEASE SCRATCH
"""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import h5py

# The figures of what the first release did not store.
NEEDS_NEWER_RESULTS = {"joint-residuals.svg"}

program, library, release, scratch = (Path(argument).resolve() for argument in sys.argv[1:])
old, new = scratch / "old", scratch / "new"
shutil.copytree(release, old, copy_function=shutil.copyfile)
subprocess.run(["chmod", "-R", "u+w", old], check=True)


def eotvos(*arguments: str | Path) -> str:
    return subprocess.run(
        [program, *arguments], cwd=scratch, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def keys(value: object, path: str = "") -> Iterator[str]:
    """The path of every key. The items of a list share theirs."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")


def contents(path: Path) -> set[str]:
    """The keys of a JSON file, or the groups, variables and attributes of an HDF5 file."""
    if path.suffix == ".json":
        return set(keys(json.loads(path.read_text())))
    with h5py.File(path) as file:
        names = ["/"]
        file.visit(names.append)
        return {f"{name}@{attribute}" for name in names for attribute in ["", *file[name].attrs]}


for scenario in sorted(old.glob("*.toml")):
    folder = old / scenario.stem
    is_campaign = (folder / "campaign.h5").exists()
    if is_campaign:
        eotvos("campaign", scenario, "--output", new / folder.name, "--baseline", folder)
        eotvos("merge", folder, "--output", scratch / "merged")
        for table in ["runs.csv", "statistics.csv"]:
            assert (scratch / "merged" / table).read_bytes() == (folder / table).read_bytes(), table
    else:
        eotvos("run", scenario, "--output", new / folder.name)
        assert json.loads(eotvos("info", folder / "dataset.h5", "--json"))["truth"]
    for file in [*folder.glob("*.json"), *folder.glob("*.h5")]:
        lost = contents(file) - contents(new / folder.name / file.name)
        assert not lost, f"{folder.name}/{file.name} has lost {sorted(lost)}"

    # A page from the old files has every figure that one from the new files has.
    eotvos("report", folder)
    figures = [{path.name for path in each.glob("*-figures/*.svg")} for each in (folder, new / folder.name)]
    assert figures[0] and figures[0] == figures[1] - NEEDS_NEWER_RESULTS, figures

# Our methods on the old datasets give the old results, to a tenth of their standard errors.
goce, swarm = old / "goce" / "dataset.h5", old / "swarm" / "dataset.h5"
stored = json.loads((old / "goce" / "summary.json").read_text())["results"]["three-step"]
again = json.loads(eotvos("calibrate", goce, "--method", "three-step", "--json"))["results"]["three-step"]
for pair, rows in stored["icm"].items():
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            assert abs(again["icm"][pair][row][column] - value) < 0.1 * stored["icm_sigma"][pair][row][column]
assert "gamma" in json.loads(eotvos("calibrate", goce, "--method", "joint", "--json"))["results"]["joint"]
assert (
    "bias_error"
    in json.loads(eotvos("calibrate", swarm, "--method", "kinematic", "--json"))["results"]["kinematic"]
)
processed = json.loads(eotvos("process", goce, "--icm", old / "goce" / "summary.json", "--json"))
assert "xx" in processed["results"]["process"]["in_band"]["calibrated"]
assert json.loads(eotvos("score", goce, old / "own.json", "--json"))["gamma_rms"] > 0
assert json.loads(eotvos("info", old / "swarm" / "recovered.gfc", "--json"))["kind"] == "model"

built = scratch / "program"
linked = ["--extern", f"eotvos={library}", "-L", f"dependency={program.parent / 'deps'}"]
subprocess.run(
    ["rustc", "--edition", "2024", "-D", "warnings", *linked, "-o", built, old / "program.rs"], check=True
)
printed = subprocess.run([built, goce], check=True, stdout=subprocess.PIPE, text=True).stdout
assert printed == (old / "program.out").read_text(), printed
print(f"All of release {release.name} still works")
