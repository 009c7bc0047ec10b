"""What `jzero check` runs: jzero's parts on the device, against the CPU."""
