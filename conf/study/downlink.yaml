# @package _global_
# The presets in the downlink, and the rules for AP power.
link: downlink
drops: 100
cases:
  - method=f_ppc,mse_ppc,wsrm_ppc,ccf_wsrm_ppc,dcc,joint,joint_plus
  - method=f_ppc ap_power=by_estimate,max_min
  - method=dcc ap_power=by_estimate,max_min,sum_se,proportional_fair
  - method=joint ap_power=max_min
hydra:
  mode: MULTIRUN
