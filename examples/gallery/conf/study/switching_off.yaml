# @package _global_
# APs are switched off, and the others send just enough for every user's target.
name: switching_off
drops: 100
link: downlink
scenario: {K: 20, L: 2}
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: dcc
      association: switch_off
      association.rule: greedy,weakest,random
      association.active: 14,16,18,20,22,24
      ap_power: least_power
      ap_power.target_se: 1.2
