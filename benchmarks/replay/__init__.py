"""`simulate`, and the table and the page that show what `ceem_mc.replay` found."""
