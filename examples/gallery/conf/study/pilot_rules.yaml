# @package _global_
# The rules for the pilots, from heavy reuse to almost none.
name: pilot_rules
drops: 300
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: f_ppc
      receiver: mr_lsfd
      pilots: random,greedy,dcc,graph_colouring,user_group,far_apart.far_apart
      scenario.tau_p: 5,10,15,20,25
