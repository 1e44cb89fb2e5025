"""Work on top of `Queue`: plots, reports, sweeps and sizing."""
