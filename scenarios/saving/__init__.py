"""Writing results where the user asks, without the loss of any file of theirs."""
