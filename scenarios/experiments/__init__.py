"""Paired experiments: the same runs with an intervention and without. Start with `running`."""
