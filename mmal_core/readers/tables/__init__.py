"""From rows of cells to an instance: the layout, the role of each column and row, and the models."""
