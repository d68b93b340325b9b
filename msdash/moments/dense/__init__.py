"""S of a system whose matrices are small enough to be held in full."""
