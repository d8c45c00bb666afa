name: printed
