"""Studies of the individual-based model. They read the simulations that `protocol` lists."""
