# @package _global_
# The paper's Algorithm 1 beside L-BFGS-B. Solvers record their objective on the first 100 drops.
drops: 100
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: wsrm_ppc
      pilot_power.solver: cg,lbfgsb
