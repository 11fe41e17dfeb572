"""What the models of a study answer: predictions, what matters, and what passes as built."""
