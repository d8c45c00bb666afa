"""MLflow, as a view that can be rebuilt from a study on disk."""
