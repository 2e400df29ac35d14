"""From risk models and prices to rules: the backward pass and the budget search."""
