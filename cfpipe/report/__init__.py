"""Reading a stored study: statistics, figures, tables and the HTML report. It knows nothing of the simulator."""
