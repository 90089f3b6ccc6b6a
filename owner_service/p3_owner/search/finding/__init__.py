"""The owner's side of `p3 find`: it settles leaves, folds the tree, and ranks or counts."""
