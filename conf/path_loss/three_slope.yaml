name: three_slope
carrier_mhz: 1900
d0_m: 10
d1_m: 50
