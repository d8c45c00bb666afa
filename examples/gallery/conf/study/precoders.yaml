# @package _global_
# Local precoders in the downlink, with a simple rule for the AP powers and with max-min.
name: precoders
drops: 200
link: downlink
scenario: {fading: iid, L: 8, K: 20, tau_p: 7}
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      scenario: book
      method: dcc
      ap_power: by_estimate,max_min
      receiver: mr,fzf,pzf,ppzf
