# @package _global_
# The paper's Fig. 2: its four methods with 15 and 30 users.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario.K: 15,30
      method: f_ppc,mse_ppc,wsrm_ppc,ccf_wsrm_ppc
