"""What is proven: the MILP, the maximum and the pricing bounds."""
