"""The standard methods that the colonies are measured against."""
