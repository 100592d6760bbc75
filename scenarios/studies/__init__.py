"""The thesis chapter's experiments, which ``foodweb study`` runs."""
