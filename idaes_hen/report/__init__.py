"""Tables, plots, HTML and Excel, from plain data."""
