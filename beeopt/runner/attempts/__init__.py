"""What an attempt leaves behind: where it ran, with which simulator, and how it ended."""
