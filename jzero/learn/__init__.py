"""Self-play, replay, losses, the fused step and the outer loop."""
