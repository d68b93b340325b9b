"""Where the mean and the covariance settle, when an equation has constant terms."""
