# @package _global_
method:
  label: F-PPC
