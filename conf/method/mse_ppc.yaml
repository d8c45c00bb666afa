# @package _global_
defaults:
  - override /pilot_power: mse

method:
  label: MSE-PPC
