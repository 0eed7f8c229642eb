"""Upper bounds on efficiency for instances of any size, valid whenever they are stopped."""
