# @package _global_
# Joint with one part changed at a time.
cases:
  - method=joint,joint_plus
  - method=joint pilots=random,local_search
  - method=joint association=all,strongest
  - method=joint association.swaps=true
  - method=joint data_power=full,max_min
  - method=joint method.rounds=1
hydra:
  mode: MULTIRUN
