# @package _global_
# The readings of the paper's optimisation problem, and its SINR as typeset.
cases:
  - method=f_ppc,wsrm_ppc,ccf_wsrm_ppc receiver=mr,printed
  - method=wsrm_ppc pilot_power.objective=sum_sinr,lse_max,lse_min,proportional_fair
hydra:
  mode: MULTIRUN
