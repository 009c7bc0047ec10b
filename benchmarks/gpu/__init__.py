"""What XLA's GPU compiler makes of jzero, found without a GPU."""
