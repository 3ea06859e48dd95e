"""A program written against release 045b873. It is run in the estate, and prints what it finds."""

import json
import math
import threading

import hybrid

found = {}

# Prescriptions and a limit, from arrays.
prescriptions = hybrid.Prescriptions(
    owner=[0, 0, 0, 1, 1, 2, 2],
    names=["rest", "early", "thinned", "early", "late", "rest", "early"],
    clearcut=[[0, 0], [1, 0], [0, 1], [1, 0], [0, 1], [0, 0], [1, 0]],
    outputs={
        "sawlog": [[0, 0], [50, 0], [0, 70], [60, 0], [0, 65], [0, 0], [30, 0]],
        "pulp": [[0, 0], [40, 0], [20, 20], [30, 0], [0, 30], [0, 0], [10, 0]],
    },
)
problem = hybrid.Problem(
    hybrid.Forest([15, 15, 4], [(0, 1), (1, 2)], ids="abc", columns={"side": ["N", "S", "S"]}),
    hybrid.Plan(2, price={"sawlog": 5, "pulp": 1}, end_price={"pulp": 0.5}),
    hybrid.Rules(20),
    prescriptions=prescriptions,
    avoid=[("a", "rest")],
    limits={"calm": hybrid.Limit("cut_area", by="side", max=15)},
)
seen = []
result = hybrid.solve(problem, threads=1, on_progress=seen.append, stop=threading.Event())
assert all(isinstance(progress, hybrid.Progress) for progress in seen)
assert hybrid.bound(problem, relaxation="no-area") >= result.objective
folder = hybrid.write_result(problem, result, "results/from-python")
assert hybrid.read_result(folder).schedule == result.schedule
verdict = hybrid.check(problem, hybrid.Schedule.following(problem, ["early"] * 3))
found["arrays"] = {
    "status": result.status,
    "objective": result.objective,
    "periods": result.schedule.periods.tolist(),
    "prescriptions": result.schedule.prescriptions,
    "limits": [[own.zone, own.amounts] for own in result.limits],
    "breaches": sorted([own.rule, own.zone or ""] for own in verdict.violations),
}

# Scenarios, with schedules that were stored.
for name, scenario in {
    "treated": "treated/scenario.toml",
    "long": "simulated/long.toml",
    "split": "split/scenario.toml",
    "imported": "imported/scenario.toml",
}.items():
    problem = hybrid.read_scenario(scenario)
    verdict = hybrid.check(problem, hybrid.read_schedule(problem, f"results/{name}/schedule.csv"))
    assert math.isclose(verdict.objective, hybrid.read_result(f"results/{name}").objective)
    found[name] = {
        "stands": hybrid.inspect(problem).stands,
        "feasible": verdict.feasible,
        "outputs": {key: [round(float(x), 3) for x in own] for key, own in verdict.outputs.items()},
    }

try:
    hybrid.read_scenario("treated/scenario.toml", {"limits.old.output": "no such output"})
except hybrid.InputError as error:
    found["refusals"] = len(error.problems)

print(json.dumps(found))
