"""What is studied: models, their parameters, and the linear SDEs that they discretise to."""
