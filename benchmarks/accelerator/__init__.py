"""Measures the GPU or TPU at hand. Every use of JAX is in a child process of its own."""
