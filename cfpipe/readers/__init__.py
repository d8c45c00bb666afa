"""From users' files to arrays of gains and positions: formats, tables and units. It knows no scenario."""
