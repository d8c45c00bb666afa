# @package _global_
# Four receivers behind coarse converters.
name: converters
drops: 60
scenario: {L: 4}
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: dcc
      receiver: mmse,l_mmse,ppzf,mr_lsfd
      receiver.adc_bits: 1,2,3,4,5,null
