# @package _global_
defaults:
  - override /pilots: min_overlap
  - override /association: best_sinr
  - override /data_power: joint
  - override /ap_power: proportional_fair

method:
  label: Joint
  rounds: 3
