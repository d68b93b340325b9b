"""Sampled answers: drivers, steps, batches and their statistics."""
