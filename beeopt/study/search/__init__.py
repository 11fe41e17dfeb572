"""The algorithm at work: when it is called, with what, and how it resumes."""
