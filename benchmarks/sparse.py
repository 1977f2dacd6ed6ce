"""`auto` against `nsm` where there is little or nothing to leap over."""

import sbml_spla as spla
from benchmarks.accuracy.building import grid, model_of
from benchmarks.measuring import seconds_per_run
from benchmarks.tables import Settings, Table, duration, verdict
from benchmarks.workloads import binding_model, workload_model

LIMIT = 1.3

_PLANE = grid([300, 300], {"*": 10})
JOBS = (
    ("10 molecules that only hop, 300² cells", model_of([], _PLANE, species={"A": 10}), 500),
    ("200 molecules that bind, 50³ cells", lambda: binding_model((50, 50, 50), 100 / 50**3), 20),
    (
        "20 molecules with a saturating law, 300² cells",
        model_of(["A -> B; 1e6 * A / (1e6 + A)", "B -> A; B"], _PLANE, species={"A": 20}),
        200,
    ),
    ("5 molecules that are born and die, 300² cells", model_of(["-> A; 5", "A -> ; A"], _PLANE), 500),
    ("10 molecules that are born and die, well mixed", model_of(["-> A; 10", "A -> ; A"]), 1000),
    ("fisher, N = 1", lambda: workload_model("fisher", 1), 25),
    ("fisher, N = 10", lambda: workload_model("fisher", 10), 25),
    ("oscillator, well mixed", lambda: workload_model("oscillator"), 200),
    ("signalling, to t = 1", lambda: spla.example("signalling"), 1),
)


def measure(settings: Settings) -> list[Table]:
    """Time both methods on each job."""
    rows, least = [], 0.05 if settings.quick else 0.15
    for label, build, until in JOBS:
        model = build()
        auto, nsm = (seconds_per_run(model, least, until=until, method=m, keep="totals") for m in ("auto", "nsm"))
        rows.append(
            [label, duration(auto), duration(nsm), f"{auto / nsm:.2f}×", f"{LIMIT}×", verdict(auto <= LIMIT * nsm)]
        )
    return [Table("sparse", ["job", "`auto`", "`nsm`", "ratio", "limit", ""], rows)]
