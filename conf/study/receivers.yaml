# @package _global_
# Whether clustering, pilot power control and Joint still help under MMSE combining.
drops: 60  # the fewest that give the 5th percentile an interval
cases:
  - method=f_ppc,wsrm_ppc,ccf_wsrm_ppc,joint
  - method=f_ppc association=strongest
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario.L: 1,4
      receiver: l_mmse,mmse
      receiver.realizations: 100
