"""One way to show a result: its `Findings`, as text, JSON, a report or in a notebook."""
