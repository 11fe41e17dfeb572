"""Trials: their designs, states, attempts, results and history."""
