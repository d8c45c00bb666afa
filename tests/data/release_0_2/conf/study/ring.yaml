# @package _global_
link: downlink
drops: 12
scenario: {M: 8, K: 4, tau_p: 2, area_side_m: 300}
cases:
  - method=dcc ap_power=fractional,max_min
  - method=dcc ap_power=my_power.balance method.label=Balanced
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      ap_layout: my_site.ring
