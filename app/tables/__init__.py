"""Reading tables of numbers, as spreadsheets and scripts save them."""
