"""Small modules that every layer may use. They know nothing of networks or studies."""
