name: by_estimate
