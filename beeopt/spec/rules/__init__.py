"""Rules and conditions: which designs of the box are allowed, and how to get to them."""
