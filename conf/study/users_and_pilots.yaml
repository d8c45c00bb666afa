# @package _global_
# The paper's four methods over the numbers of users and pilots.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario.K: 10,20,30
      scenario.tau_p: 5,10,20
      method: f_ppc,mse_ppc,wsrm_ppc,ccf_wsrm_ppc
