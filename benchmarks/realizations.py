"""Print the error and bias of the Monte Carlo receivers: python -m benchmarks.realizations"""

import sys
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from benchmarks.measuring import simulation
from cfpipe import simulate, spectral_efficiency
from cfpipe.model import Floats

SETTINGS = {"`book`, DCC": "scenario=book method=dcc", "`paper`, F-PPC": "method=f_ppc"}
COUNTS = (10, 50, 200, 1_000)
REFERENCE_COUNT = 8_000
DROPS = 12


def errors(overrides: str, receiver: str, index: int) -> Floats:
    """Return (counts, K): the SE minus that from many realisations of other fading, over the drop's mean SE."""
    setup = simulation(overrides)
    drop = setup.scenario.drop(0, index)
    allocation = setup.method.allocate(drop)
    reference = spectral_efficiency(replace(drop, seed=1), allocation, receiver, realizations=REFERENCE_COUNT)
    se = np.array([spectral_efficiency(drop, allocation, receiver, realizations=count) for count in COUNTS])
    return (se - reference) / reference.mean()


def main() -> None:
    print(f"| Scenario | Receiver | {' | '.join(f'{count:,}' for count in COUNTS)} |\n|---|---|{'--:|' * len(COUNTS)}")
    for name, overrides in SETTINGS.items():
        for receiver in ("l_mmse", "lp_mmse", "mmse", "p_mmse"):
            found = 100 * np.hstack(Parallel(-1)(delayed(errors)(overrides, receiver, i) for i in range(DROPS)))
            cells = [f"{np.sqrt(np.mean(row**2)):.1f} / {row.mean():+z.2f}" for row in found]
            print(f"| {name} | `{receiver}` | {' | '.join(cells)} |", flush=True)


def max_min() -> None:
    """How far the least SE at 200 realisations lies below the users' common SE at 2,000, over 3 drops."""
    book = "scenario=book scenario.M=40 scenario.K=16 scenario.tau_p=4 scenario.area_side_m=630"
    for scenario in ("scenario=paper", book):
        for case in ("mmse data_power=max_min", "l_mmse data_power=max_min", "l_mmse link=downlink ap_power=max_min"):
            setup = f"{scenario} method=dcc drops=3 receiver={case}".split()
            few, many = (simulate(*setup, f"receiver.realizations={count}") for count in (200, 2000))
            print(f"{setup[0]} receiver={case}: {1 - few.groupby('drop').se.min().mean() / many.se.mean():.1%}")


if __name__ == "__main__":
    max_min() if sys.argv[1:] == ["max_min"] else main()
