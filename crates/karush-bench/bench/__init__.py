"""The benchmark: Karush beside its peers, on the same instances in one run."""
