"""Ant colonies for continuous variables."""
