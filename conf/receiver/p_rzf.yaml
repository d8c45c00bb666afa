name: p_rzf
realizations: 200
adc_bits: null  # of the APs' converters; null: ideal ones
