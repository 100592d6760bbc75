"""A result becomes one `Findings`; the terminal, JSON, folders and the app all render that."""
