"""The plots, for the page, for print and for notebooks alike."""
