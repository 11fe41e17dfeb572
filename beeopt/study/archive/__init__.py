"""The best trials: the exact front, its revisions, and how it has grown."""
