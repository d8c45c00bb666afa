"""A study's report: its tables and its HTML page."""
