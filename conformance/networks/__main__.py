"""Compare `auto` with `nsm` and `ode` on seeded random networks, and print those on which it is wrong."""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Sequence

import sbml_spla as spla
from conformance.networks.drawing import draw_structure, draw_values
from conformance.networks.judging import judge


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 if nothing is wrong, and 1 if something is."""
    parser = argparse.ArgumentParser(prog="python -m conformance.networks", description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=1, help="default: 1")
    add("--structures", type=int, nargs="+", default=range(50), metavar="NUMBER", help="default: 0 to 49")
    add("--cases", type=int, default=60, metavar="N", help="sets of rates and counts for each structure; default: 60")
    add("--events", type=float, default=1e6, help="the firings and hops that nsm may take for a case; default: 1e6")
    add("--time-limit", type=float, default=60, metavar="SECONDS", help="for one run of auto; default: 60")
    options = parser.parse_args(arguments)
    if min(options.seed, *options.structures) < 0 or options.cases < 1:
        parser.error("--seed and --structures cannot be negative, and --cases must be at least 1.")
    tried, wrong = Counter(), 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spla.ModelWarning)
        for number in options.structures:
            structure = draw_structure(options.seed, number)
            blank = structure.load()
            for case in range(options.cases):
                values = draw_values(structure, options.seed, number, case)
                finding = judge(blank, structure, values, options.events, options.time_limit)
                tried[finding.reference] += 1
                if finding.fault:
                    wrong += 1
                    print(f"structure {number}, case {case}, against {finding.reference}: {finding.fault}")
                    print("   ", [each.text(k) for k, each in enumerate(structure.reactions)])
                    print("   ", {name: float(f"{value:.4g}") for name, value in values.items()}, flush=True)
            print(f"structure {number} is done", file=sys.stderr, flush=True)
    exploded = tried.pop("exploded", 0)
    print(f"{wrong} of {tried.total()} networks are wrong. Another {exploded} explode, and were left out.")
    print("References:", ", ".join(f"{count} {reference}" for reference, count in tried.most_common()))
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
