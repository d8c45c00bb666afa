"""A user's script, written against cfpipe 0.1.0. It prints its numbers as JSON."""

import json

import numpy as np

import cfpipe

numbers = {}
small = ("scenario=hall", "drops=2", "n_jobs=1")
for method in ("mine", "mse_ppc", "ccf_wsrm_ppc", "joint", "joint_plus"):
    numbers[method] = cfpipe.simulate(*small, f"method={method}").to_dict("list")
book = ("scenario=book", "scenario.M=6", "scenario.K=4", "scenario.tau_p=2", "method=dcc", "drops=1", "n_jobs=1")
numbers["book"] = cfpipe.simulate(*book, "receiver=l_mmse", "receiver.realizations=20").to_dict("list")
numbers["load"] = cfpipe.load("multirun/mine").query("drop == 11 and user == 0").to_dict("list")

gain = np.array([[4.0, 0.1, 1.0], [0.2, 9.0, 2.0]])
correlation = np.broadcast_to([[1, 0.5j], [-0.5j, 1]], (2, 3, 2, 2))
drop = cfpipe.Drop(gain, 2, 2, 200, correlation, np.zeros((2, 2)), np.ones((3, 2)), 100.0, 3, 7)
allocation = cfpipe.Allocation([0, 1, 0], [[1, 0, 1], [0, 1, 1]], [1, 0.5, 1], [1, 1, 0.5], False)
numbers["fields"] = {"drop": [drop.area_side_m, drop.seed, drop.index], "converged": [allocation.converged]}
numbers["se"] = {"default": cfpipe.spectral_efficiency(drop, allocation).tolist()}
for receiver in ("mr_lsfd", "printed"):
    numbers["se"][receiver] = cfpipe.spectral_efficiency(drop, allocation, receiver).tolist()
for receiver in ("l_mmse", "lp_mmse", "mmse", "p_mmse"):
    numbers["se"][receiver] = cfpipe.spectral_efficiency(drop, allocation, receiver, realizations=20).tolist()
print(json.dumps(numbers))
