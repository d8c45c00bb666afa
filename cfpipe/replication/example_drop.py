"""Store one drop with its clusters, for the paper's Fig. 1. Its arguments are FILE [key=value ...]."""

import sys
from pathlib import Path

from cfpipe.config.composer import Composer
from cfpipe.config.plan import make_plan
from cfpipe.methods import clustering
from cfpipe.store.files import write_json


def write_example_drop(path: Path, overrides: list[str]) -> None:
    (point,) = make_plan(Composer(), ["method=ccf_wsrm_ppc", *overrides], multirun=False).points
    drop, options = point.simulation.scenario.drop(point.simulation.seed, 0), point.config["association"]
    assert drop.ap_positions_m is not None and drop.user_positions_m is not None
    tree = clustering.merge_tree(drop, options["similarity"], options["linkage"])
    content = {
        "area_side_m": drop.area_side_m,
        "ap_positions_m": drop.ap_positions_m.tolist(),
        "user_positions_m": drop.user_positions_m.tolist(),
        "tree": tree.tolist(),
        "cluster": clustering.cut(tree, options["clusters"], options["threshold"]).tolist(),
        "serves": point.simulation.method.allocate(drop).serves.tolist(),
        "strongest_ap": drop.gain.argmax(axis=0).tolist(),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_json(path, content)


if __name__ == "__main__":
    write_example_drop(Path(sys.argv[1]), sys.argv[2:])
