"""Results as sentences, tables and figures, for the page, the commands and notebooks."""
