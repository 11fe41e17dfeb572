"""Text as people and programs write it."""
