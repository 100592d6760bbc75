"""The ``foodweb`` command, with a module for each subcommand or family of them.

Every module here is loaded for ``--help``, so each imports its libraries inside its functions.
"""
