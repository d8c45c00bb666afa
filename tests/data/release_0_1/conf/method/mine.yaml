# @package _global_
defaults:
  - override /association: strongest
  - override /pilot_power: my_method.inverse_gain
method:
  label: Mine
association:
  count: 3
pilot_power:
  exponent: 0.25
