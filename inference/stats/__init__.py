"""Regression tools that every method shares."""
