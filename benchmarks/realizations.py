"""Print the error and bias of the Monte Carlo receivers: python -m benchmarks.realizations"""

from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from benchmarks.measuring import simulation
from cfpipe import spectral_efficiency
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


if __name__ == "__main__":
    main()
