"""What a study declares: the spec in force, and those that it replaced."""
