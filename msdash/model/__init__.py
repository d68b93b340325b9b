"""What is studied: parameters, spaces, noise, schemes and matrix systems."""
