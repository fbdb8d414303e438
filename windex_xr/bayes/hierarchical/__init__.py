"""The hierarchical model over sites and months."""
