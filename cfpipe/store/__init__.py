"""A study on disk: its format, and reading and writing it. It knows nothing of the simulator."""
