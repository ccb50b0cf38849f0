"""The stations of each place, and the rows that read them."""
