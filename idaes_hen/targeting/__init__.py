"""Heat cascades and the targets that follow from them."""
