"""Running a study: its configuration, the workers, and what follows the simulation."""
