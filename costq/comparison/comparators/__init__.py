"""The policies that COST-Q is compared with."""
