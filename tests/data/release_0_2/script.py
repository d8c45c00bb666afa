"""A user's script, written against cfpipe 0.2.0. It uses every Python name, and prints its numbers as JSON."""

import json

import numpy as np
from matplotlib.figure import Figure

import cfpipe


def quiet(drop, allocation, exponent=0.5):
    power = drop.gain.sum(axis=0) ** -exponent
    return allocation.replace(data_power=power / power.max())


def lines(figure):
    drawn = [line for axes in figure.axes for line in axes.lines if not line.get_label().startswith("_")]
    return {
        f"{place} {axis}": np.asarray(values, float)[::50].tolist()
        for place, line in enumerate(drawn)
        for axis, values in (("x", line.get_xdata()), ("y", line.get_ydata()))
    }


numbers = {}
small = ("scenario.M=6", "scenario.K=4", "scenario.tau_p=2", "ap_layout=my_site.ring", "drops=2", "n_jobs=1")
numbers["simulate"] = cfpipe.simulate(*small, "method=dcc", data_power=quiet).to_dict("list")
for receiver in ("mr", "lp_mmse", "p_rzf"):
    downlink = (*small, "scenario.L=2", "scenario.rician_k_db=3", "link=downlink", f"receiver={receiver}", "method=dcc")
    numbers[receiver] = cfpipe.simulate(*downlink).to_dict("list")

study = cfpipe.sweep(
    *small, "name=script", "tracking.enabled=false", "method=f_ppc", "scenario.L=1,2", data_power=["full", quiet]
)
numbers["load"] = cfpipe.load([study, "multirun/ring"]).query("drop == 1 and user == 0").to_dict("list")
metrics = ["se_p5", "throughput_mbps_mean", "energy_efficiency", "jain_index", "least", "passes", "objective"]
numbers["summarize"] = cfpipe.summarize("multirun/ring", metrics, "DCC", energy={"user_w": 0.2}).to_dict("list")

numbers["cdf"] = lines(cfpipe.plot("multirun/ring", labels={"DCC": "Plain"}, order=["Balanced"], intervals=False))
numbers["trace"] = lines(cfpipe.plot("multirun/ring", "least", "iteration", styles={"Balanced": {"color": "red"}}))
numbers["trend"] = lines(cfpipe.plot(study, "se_sum", "scenario.L", baseline="f_ppc", ax=Figure().subplots()))
numbers["panels"] = lines(cfpipe.plot(study, curves="scenario.L", panels="label", where={"method": "f_ppc"}))

drop = next(cfpipe.drops(*small))
allocation = cfpipe.allocate(drop, "link=downlink", "method=dcc", ap_power="my_power.balance")
numbers["allocate"] = {"ap_power": allocation.ap_power.ravel().tolist(), "least": list(allocation.metrics["least"])}
numbers["plot_drop"] = {"links": [len(cfpipe.plot_drop(drop, allocation).axes[0].collections[0].get_segments())]}

gain, direct = np.array([[4.0, 0.1, 1.0], [0.2, 9.0, 2.0]]), np.full((2, 3, 2), 0.5j)
drop = cfpipe.Drop(gain, 2, 2, 200, None, None, None, None, 3, 7, direct, 2.0)
serves = np.array([[1, 0, 1], [0, 1, 1]])
allocation = cfpipe.Allocation([0, 1, 0], serves, [1, 0.5, 1], [1, 1, 0.5], True, serves / 2, {"steps": 2})
numbers["se"] = {
    "uplink": cfpipe.spectral_efficiency(drop, allocation, "p_rzf", realizations=20).tolist(),
    "mr": cfpipe.spectral_efficiency(drop, allocation, link="downlink").tolist(),
    "l_mmse": cfpipe.spectral_efficiency(drop, allocation, "l_mmse", link="downlink", realizations=20).tolist(),
    "mmse": cfpipe.spectral_efficiency(drop, allocation.replace(ap_power=None), "mmse", link="downlink").tolist(),
}
print(json.dumps(numbers))
