"""`--table`: parameter sets from a spreadsheet, and their answers beside them."""
