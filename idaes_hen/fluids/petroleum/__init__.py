"""Petroleum: from an assay's boiling curve and gravity to pseudo-components."""
