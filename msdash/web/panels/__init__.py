"""One module for each panel: a request in, changes to the page out."""
