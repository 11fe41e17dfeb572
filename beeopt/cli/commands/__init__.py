"""One command a file.

A command imports what it needs when it runs, so that `--help` does not wait for numpy and gRPC.
"""
