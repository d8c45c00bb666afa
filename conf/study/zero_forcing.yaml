# @package _global_
# Whether clustering, pilot power control and Joint still help under zero-forcing, and with 2-bit converters.
drops: 100
scenario: {L: 8}
cases:
  - method=f_ppc,wsrm_ppc,ccf_wsrm_ppc,joint
  - method=f_ppc association=strongest
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      receiver: mr_lsfd,ppzf
      receiver.adc_bits: null,2
