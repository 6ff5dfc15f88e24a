"""What a life cycle does at given rates: lambda, its derivatives, and numbers through the years."""
