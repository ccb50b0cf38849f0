"""How far an answer is from the true flow: the grid's error, and error bars."""
