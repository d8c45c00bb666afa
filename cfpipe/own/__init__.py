"""Users' own functions: loading them, and knowing when they have changed."""
