# @package _global_
# The presets in the downlink, each under the same rules for the AP powers.
link: downlink
drops: 100
cases:
  - method=f_ppc,mse_ppc,wsrm_ppc,ccf_wsrm_ppc,dcc,joint,joint_plus ap_power=fractional,by_estimate,proportional_fair
  - method=f_ppc,dcc,joint ap_power=max_min
  - method=dcc ap_power=sum_se
hydra:
  mode: MULTIRUN
