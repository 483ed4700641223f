"""Work and heat together: where streams change pressure, and the networks around that."""
