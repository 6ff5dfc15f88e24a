"""One module for each analysis, from its computation to its table. `projection.catalogue` lists them."""
