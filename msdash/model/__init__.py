"""What is studied: parameters, spaces, noise and matrix systems."""
