name: mr
adc_bits: null  # of the APs' converters; null: ideal ones
