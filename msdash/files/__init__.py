"""Reading matrices as people save them, and writing systems."""
