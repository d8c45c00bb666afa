name: scenario  # the scenario's own
