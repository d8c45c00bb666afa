name: fractional
exponent: -0.5
