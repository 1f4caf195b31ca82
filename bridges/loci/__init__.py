"""Root loci. Start with `root_locus`."""
