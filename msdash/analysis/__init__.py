"""The questions: the verdict, critical values, regions, criteria, moments and sweeps."""
