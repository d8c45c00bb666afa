"""Users' own functions: loading them, and remembering_functions when they have changed."""
