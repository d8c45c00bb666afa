"""The public Python functions.

Each imports what it needs when called: every worker and every `cfpipe --help` imports this package.
"""
