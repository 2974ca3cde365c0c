"""Each step that loads marts, calls the library and stores a results table."""
