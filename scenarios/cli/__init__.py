"""The ``foodweb`` command, one module for each subcommand."""
