name: mr_lsfd
adc_bits: null  # of the APs' converters; null: ideal ones
