"""One package for each book, with its readers, its models and its section of the report."""
