# Ngo, Ashikhmin, Yang, Larsson and Marzetta 2017, with correlated shadowing.
defaults:
  - paper
  - _self_

M: 100
K: 40
tau_p: 20
area_side_m: 1000
shadowing: between_aps_and_users
