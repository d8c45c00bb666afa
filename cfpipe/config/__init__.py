"""From overrides and YAML files to a plan whose every point is checked."""
