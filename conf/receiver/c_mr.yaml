name: c_mr
realizations: 200
adc_bits: null  # of the APs' converters; null: ideal ones
