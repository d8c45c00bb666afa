# @package _global_
# The paper's Fig. 3: all APs against clustered APs, with shared and with orthogonal pilots.
scenario:
  K: 15
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario.tau_p: 5,15
      scenario.L: 1,2,4,8
      method: wsrm_ppc,ccf_wsrm_ppc
