"""Stream tables as people save them: CSV, Excel and pandas."""
