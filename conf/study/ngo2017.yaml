# @package _global_
# Ngo et al. 2017: all APs, greedy pilots and max-min power, in both links and with both kinds of shadowing.
drops: 100
cases:
  - link=downlink ap_power=max_min
  - link=uplink data_power=max_min
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario: ngo2017
      scenario.shadowing: independent,between_aps_and_users
      method: f_ppc
      pilots: greedy
