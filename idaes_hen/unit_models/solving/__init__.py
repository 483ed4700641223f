"""What `solve_validated` is made of: retries, checks, prices, and the reasons for a failure."""
