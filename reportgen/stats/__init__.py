"""Pure numerics. An effect here is a real number: zero is the null, and larger is better."""
