"""python -m experiments.benchmark [SUITE ...] [device=cuda] [threads=N] [repeats=N]

Prints the tables, and changes no page. With no suite it runs agreement and the quick ones.
"""

import sys

from experiments.benchmark.measure import OPTIONS, Bench
from experiments.benchmark.suites import HEAVY, QUICK, measured_table

DEFAULT = ("agreement", *QUICK)


def main(arguments: list[str]) -> None:
    options = dict(word.split("=", 1) for word in arguments if "=" in word)
    suites = [word for word in arguments if "=" not in word] or DEFAULT
    if set(suites) - {*DEFAULT, *HEAVY} or set(options) - OPTIONS:
        sys.exit(f"{__doc__}\nQuick suites: {', '.join(QUICK)}\nHeavy suites: {', '.join(HEAVY)}")
    bench = Bench.from_options(options)
    for name in suites:
        print(f"\n## {name}\n", flush=True)
        print(measured_table(name, bench))


if __name__ == "__main__":
    main(sys.argv[1:])
