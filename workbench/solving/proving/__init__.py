"""The stages of a proof, and the order in which each exact method runs them."""
