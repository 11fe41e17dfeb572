"""The server: the protocol's handlers, with gRPC and HTTP in front of them."""
