"""A search for data on which `select` is confidently wrong."""
